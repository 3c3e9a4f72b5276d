// State that lives in the address's query, so that it can be reloaded, bookmarked and sent.

import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { useLocation } from "wouter-preact";
import { useSearch } from "wouter-preact/use-browser-location";

const TYPING_PAUSE = 200;

export type Changes = Record<string, string | string[] | null>;

export function withChanges(changes: Changes, search = location.search): string {
  const params = new URLSearchParams(search);
  for (const [name, values] of Object.entries(changes)) {
    params.delete(name);
    for (const value of [values].flat()) if (value) params.append(name, value);
  }
  return params.size ? `?${params}` : "";
}

export function useAddressQuery(): [URLSearchParams, (changes: Changes, how?: { replace: boolean }) => void] {
  // The router's own hook decodes the query once too often for a value with a percent sign.
  const search = useSearch();
  const [path, navigate] = useLocation();
  return [
    useMemo(() => new URLSearchParams(search), [search]),
    (changes, how) => navigate(path + withChanges(changes), how),
  ];
}

/** A search box's text, which reaches the address when typing pauses. */
export function useTypedQuery(name: string): { value: string; set: (text: string) => void } {
  const [params, change] = useAddressQuery();
  const [unsent, setUnsent] = useState<string | null>(null);
  const timer = useRef<ReturnType<typeof setTimeout>>();
  useEffect(() => () => clearTimeout(timer.current), []);
  function set(text: string): void {
    setUnsent(text);
    clearTimeout(timer.current);
    timer.current = setTimeout(() => {
      change({ [name]: text }, { replace: true });
      setUnsent(null);
    }, TYPING_PAUSE);
  }
  return { value: unsent ?? params.get(name) ?? "", set };
}
