// The scrolling list of documents. Only the rows in view exist, so its length costs nothing.

import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useMemo, useRef } from "preact/hooks";
import type { Doc, Passage } from "../api/types";
import { Problem } from "../ui/states";
import { Card, type EntryProps, Row } from "./Entry";
import type { Listing } from "./listing";
import type { Selection } from "./selection";
import { useCurrent } from "./useCurrent";
import { stretchIn, useViewport } from "./useViewport";

const CARD = { height: 264, gap: 16, width: 204, phoneWidth: 150 };
const ROW_HEIGHT = 58;

interface Props {
  listing: Listing;
  asTable: boolean;
  passages?: Passage[];
  selection: Selection;
  /** Shown below the documents, or in their place. */
  children: ComponentChildren;
}

export function Library({ listing, asTable, passages, selection, children }: Props): VNode {
  const scroller = useRef<HTMLDivElement>(null);
  const viewport = useViewport(scroller);
  const listed = listing.items.value;
  const ranks = useMemo(() => new Map(passages?.map((passage, rank) => [passage.document_id, rank])), [passages]);
  const docs = useMemo(() => {
    const rankOf = (doc: Doc): number => ranks.get(doc.id) ?? ranks.size;
    return ranks.size ? listed.toSorted((a, b) => rankOf(a) - rankOf(b)) : listed;
  }, [listed, ranks]);

  const cardWidth = viewport.width < 520 ? CARD.phoneWidth : CARD.width;
  const columns = asTable ? 1 : Math.max(1, Math.floor((viewport.width + CARD.gap) / (cardWidth + CARD.gap)));
  const { first, end, above, below } = stretchIn(
    viewport,
    docs.length,
    columns,
    asTable ? ROW_HEIGHT : CARD.height + CARD.gap,
  );
  // The best matches may be anywhere in a list that comes newest first, so a search loads further ahead.
  useCurrent(listing, first, listing.filters.q ? Math.max(end, 400) : end);
  const isMeasured = viewport.width > 0;
  useLayoutEffect(() => {
    if (isMeasured) scroller.current?.scrollTo({ top: listing.scrollTop });
  }, [listing, isMeasured]);

  const entries = docs.slice(first, end).map((doc, index): EntryProps => ({
    doc,
    position: first + index,
    typed: listing.filters.q ?? "",
    passage: passages?.[ranks.get(doc.id) ?? -1],
    selected: selection.ids.has(doc.id),
    select: (extend) => selection.toggle(docs, doc, extend),
  }));
  const error = listing.error.value;
  const isComplete = listing.cursor.value === null;
  return (
    <div ref={scroller} class="library" onScroll={(event) => (listing.scrollTop = event.currentTarget.scrollTop)}>
      <Problem error={error} retry={() => listing.refresh(first, end)} />
      {docs.length > 0 && asTable && (
        <div class="table">
          <table aria-label="Documents" aria-rowcount={isComplete ? docs.length + 1 : -1}>
            <Headings />
            <tbody style={{ "--height": `${ROW_HEIGHT}px` }}>
              <tr aria-hidden style={{ height: above }} />
              {entries.map((entry) => (
                <Row key={entry.doc.id} {...entry} />
              ))}
              <tr aria-hidden style={{ height: below }} />
            </tbody>
          </table>
        </div>
      )}
      {docs.length > 0 && !asTable && (
        <ul
          class={selection.ids.size || listing.filters.trashed ? "cards selecting" : "cards"}
          aria-label="Documents"
          style={{
            "--columns": columns,
            gridAutoRows: `${CARD.height}px`,
            gap: CARD.gap,
            paddingTop: above,
            paddingBottom: below,
          }}
        >
          {entries.map((entry) => (
            <Card key={entry.doc.id} {...entry} />
          ))}
        </ul>
      )}
      {isComplete ? children : !error && <div class="skeleton block" />}
    </div>
  );
}

function Headings(): VNode {
  return (
    <thead>
      <tr aria-rowindex={1}>
        <th class="for-selector">
          <span class="spoken">Selected</span>
        </th>
        <th>Document</th>
        <th class="for-tags roomy-only">Tags</th>
        <th class="for-word wide-only">Kind</th>
        <th class="for-word wide-only">Date</th>
        <th class="for-total number">Total</th>
      </tr>
    </thead>
  );
}
