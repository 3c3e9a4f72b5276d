// The vault's filters, as they stand in the address and as the API takes them.

import { useQuery } from "@tanstack/preact-query";
import { api, reply } from "../api/client";
import type { Doc, DocumentQuery, Got } from "../api/types";

export type Filters = Pick<DocumentQuery, keyof typeof NO_FILTERS> & { tag: string[]; trashed: boolean };

export const NO_FILTERS = {
  q: null,
  tag: null,
  kind: null,
  client: null,
  collection: null,
  state: null,
  from: null,
  to: null,
};

export const STATE_NAMES: Record<Doc["state"], string> = {
  ready: "Ready",
  processing: "Processing",
  stale: "Stalled",
  needs_classification: "Not filed",
  unsupported: "Stored only",
  failed: "Failed",
};

/** The server names any value in the address that is not valid. */
export function readFilters(params: URLSearchParams, trashed: boolean): Filters {
  const one = (name: string): string | undefined => params.get(name)?.trim() || undefined;
  return {
    q: one("q"),
    tag: params.getAll("tag"),
    kind: one("kind") as Filters["kind"],
    client: one("client"),
    collection: one("collection"),
    state: one("state") as Filters["state"],
    from: one("from"),
    to: one("to"),
    trashed,
  };
}

export function isFiltered(params: URLSearchParams): boolean {
  return Object.keys(NO_FILTERS).some((name) => params.has(name));
}

export function useFacets(): Got<"/facets"> | undefined {
  return useQuery({ queryKey: ["facets"], queryFn: () => reply(api.GET("/facets")), staleTime: 30_000 }).data;
}
