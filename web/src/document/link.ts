// The address of a document, or of some words in it.

import { withChanges } from "../ui/query";

/** Keeps an address within what gateways take. The start of a quote is enough to find it. */
const MAX_QUOTE = 500;
const MAX_QUOTES = 4;

export function documentLink(id: string, page?: number, quotes: string[] = []): string {
  const quote = quotes.slice(0, MAX_QUOTES).map((text) => Array.from(text).slice(0, MAX_QUOTE).join(""));
  return `/documents/${id}${withChanges({ page: page ? String(page) : null, quote }, "")}`;
}
