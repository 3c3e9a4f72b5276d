// A page's text as it reads best. Extraction writes headings with # and tables with |, and those are set as such.

import type { VNode } from "preact";
import { Marked, type Span } from "../ui/Marked";

/** A sheet of a million rows is one page, and a browser cannot lay that out. */
const MAX_CHARACTERS = 100_000;

const HEADING = /(?<=^|\n)#{1,6} (?<heading>.+)\n*/;
const TABLE = /(?<=^|\n)(?<table>(?:\|.*\|(?:\n+|$))+)/;
const BLOCKS = new RegExp(`${HEADING.source}|${TABLE.source}`, "g");
/** A line break that only kept a source's lines short: it follows a long line, and a small letter goes on after it. */
const SOFT_BREAK = /\n(?<=.{60}\n)(?=\p{Ll})/gu;
const CELLS = /(?<=\|)(?:\\\||[^|])*(?=\|)/g;

export function Typeset({ text, spans }: { text: string; spans: Span[] }): VNode {
  const from = (spans[0]?.end ?? 0) > MAX_CHARACTERS ? text.lastIndexOf("\n", spans[0]!.start) + 1 : 0;
  const shown = text.slice(from, from + MAX_CHARACTERS);

  /** `words`, which stand at `offset` in what is shown, with their share of the highlights. */
  function marked(words: string, offset: number): VNode {
    const at = from + offset;
    const own = spans.filter(({ start, end }) => start < at + words.length && end > at);
    return (
      <Marked text={words} spans={own.map(({ start, end }) => ({ start: Math.max(0, start - at), end: end - at }))} />
    );
  }

  function table(source: string, offset: number): VNode {
    const rows = [...source.matchAll(/.+/g)].filter(([row]) => !/^[|\s:-]+$/.test(row));
    return (
      <div class="table" tabIndex={0}>
        <table>
          <tbody>
            {rows.map(({ 0: row, index }) => (
              <tr key={index}>
                {[...row.matchAll(CELLS)].map((cell) => (
                  <td key={cell.index}>{marked(cell[0], offset + index + cell.index)}</td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    );
  }

  const parts: VNode[] = [];
  let done = 0;
  function proseUntil(end: number): void {
    const words = shown.slice(done, end).trimEnd().replace(SOFT_BREAK, " ");
    if (words) parts.push(<p>{marked(words, done)}</p>);
  }
  for (const { 0: block, index, groups } of shown.matchAll(BLOCKS)) {
    proseUntil(index);
    const heading = groups?.heading;
    parts.push(heading ? <h2>{marked(heading, index + block.indexOf(" ") + 1)}</h2> : table(block, index));
    done = index + block.length;
  }
  proseUntil(shown.length);
  return (
    <>
      {shown.length < text.length && (
        <p class="notice">This is part of a very long page. Download the file to see all of it.</p>
      )}
      {parts}
    </>
  );
}
