// One document, asked for again until it has been read, filed and indexed.

import { queryOptions } from "@tanstack/preact-query";
import { api, reply } from "../api/client";
import type { Doc } from "../api/types";
import { about } from "../vault/actions";

/** A document without any text never becomes searchable, so that wait has an end. */
const INDEXING_TIME = 30_000;

export function isSettling(doc: Doc): boolean {
  const awaitsIndex =
    doc.state === "ready" && !doc.searchable && Date.now() < Date.parse(doc.updated_at) + INDEXING_TIME;
  return doc.state === "processing" || awaitsIndex;
}

export const documentQuery = (id: string) =>
  queryOptions({
    queryKey: ["document", id],
    queryFn: () => reply(api.GET("/documents/{id}", about({ id }))),
    refetchInterval: ({ state: { data } }) => (data && isSettling(data) ? 1_000 : data?.state === "stale" && 15_000),
  });
