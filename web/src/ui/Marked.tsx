// Text with some of it highlighted.

import type { VNode } from "preact";

/** In UTF-16 units, the end excluded. */
export interface Span {
  start: number;
  end: number;
}

export function Marked({ text, spans }: { text: string; spans: Span[] }): VNode {
  let done = 0;
  const parts = spans.flatMap(({ start, end }) => {
    if (start < done) return [];
    const before = text.slice(done, start);
    done = end;
    return [before, <mark key={start}>{text.slice(start, end)}</mark>];
  });
  return <>{[...parts, text.slice(done)]}</>;
}

function literalWords(text: string): string[] {
  return text.split(/\s+/).flatMap((word) => word.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&") || []);
}

/** Wherever one of the typed words occurs. */
export function spansOfWords(text: string, typed: string): Span[] {
  const words = literalWords(typed);
  if (!words.length) return [];
  return [...text.matchAll(new RegExp(words.join("|"), "giu"))].map(({ index, 0: found }) => ({
    start: index,
    end: index + found.length,
  }));
}

/** The first place where the quote stands, however its lines are broken. */
export function spanOfQuote(text: string, quote: string): Span[] {
  const found = quote.trim() ? new RegExp(literalWords(quote).join("\\s+"), "u").exec(text) : null;
  return found ? [{ start: found.index, end: found.index + found[0].length }] : [];
}
