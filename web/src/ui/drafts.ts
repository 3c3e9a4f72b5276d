// What a person has typed and not sent. It outlasts a reload and a new sign-in, and goes when they sign out.

import { useReducer } from "preact/hooks";

const PREFIX = "docvault.draft.";
let owner = "";

export function keepDraftsFor(person: string): void {
  owner = person;
}

export function forgetDrafts(): void {
  for (const key of Object.keys(localStorage)) if (key.startsWith(PREFIX)) localStorage.removeItem(key);
}

const keyOf = (name: string): string => `${PREFIX}${owner}.${name}`;

export function readDraft<T>(name: string, empty: T): T {
  const kept = localStorage.getItem(keyOf(name));
  return kept === null ? empty : (JSON.parse(kept) as T);
}

/** A draft that equals `empty` is removed. */
export function writeDraft<T>(name: string, empty: T, draft: T): void {
  const text = JSON.stringify(draft);
  if (text === JSON.stringify(empty)) localStorage.removeItem(keyOf(name));
  else localStorage.setItem(keyOf(name), text);
}

export function useDraft<T>(name: string, empty: T): [T, (change: (draft: T) => T) => void] {
  const [, redraw] = useReducer<number, void>((count) => count + 1, 0);
  function update(change: (draft: T) => T): void {
    writeDraft(name, empty, change(readDraft(name, empty)));
    redraw();
  }
  return [readDraft(name, empty), update];
}
