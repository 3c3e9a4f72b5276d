// The passages that a search found, for showing why each document is in the list.

import { useQuery } from "@tanstack/preact-query";
import type { VNode } from "preact";
import { api, reply } from "../api/client";
import type { Passage } from "../api/types";
import { Marked, type Span } from "../ui/Marked";
import type { Filters } from "./filters";

const LEAD_IN = 40;
const EXCERPT = 320;

/** Each document's best passage, the best first. Only keywords are quick and free enough for every pause in typing. */
export function usePassages(filters: Filters, mode: "keyword" | "hybrid"): Passage[] | undefined {
  const { q, trashed, tag, kind, client, collection, from, to } = filters;
  const filter = { tags: tag.length ? tag : undefined, kind, client, collection, from, to };
  return useQuery({
    queryKey: ["search", mode, q, filter, trashed],
    queryFn: async ({ signal }) => {
      const body = { query: q ?? "", mode, filter, limit: 100, group: "document", infer_filters: false } as const;
      return (await reply(api.POST("/search", { body, signal }))).results;
    },
    enabled: Boolean(q) && !trashed,
  }).data;
}

/** The API counts code points, and JavaScript UTF-16 units. */
function spansOf({ text, highlights }: Passage): Span[] {
  const points = Array.from(text);
  const unitsBefore = (point: number): number => points.slice(0, point).join("").length;
  return highlights.map(({ start, end }) => ({ start: unitsBefore(start), end: unitsBefore(end) }));
}

/** Blanks the signs of headings and tables, which leaves every other character where it was. */
function withoutMarks(text: string): string {
  return text.replace(/^#+ |\|/gm, (signs) => " ".repeat(signs.length));
}

export function Excerpt({ passage }: { passage: Passage }): VNode {
  const spans = spansOf(passage);
  const firstMatch = spans[0]?.start ?? 0;
  const start = firstMatch > LEAD_IN ? passage.text.lastIndexOf(" ", firstMatch - LEAD_IN) + 1 : 0;
  const shown = spans
    .map((span) => ({ start: span.start - start, end: span.end - start }))
    .filter(({ end }) => end <= EXCERPT);
  return (
    <>
      {start > 0 && "…"}
      <Marked text={withoutMarks(passage.text).slice(start, start + EXCERPT)} spans={shown} />
    </>
  );
}

/** The line of the passage that holds its first match. */
export function quoteOf(passage: Passage): string {
  const { text } = passage;
  const match = spansOf(passage)[0]?.start ?? 0;
  const start = Math.max(text.lastIndexOf("\n", match), text.lastIndexOf(". ", match)) + 1;
  return /^.*?(\.(?=\s)|$)/m.exec(text.slice(start).trimStart())?.[0] ?? "";
}
