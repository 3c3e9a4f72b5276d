// Which documents are ticked. A new listing starts with none.

import { useRef, useState } from "preact/hooks";
import type { Doc } from "../api/types";
import type { Listing } from "./listing";

export interface Selection {
  ids: ReadonlySet<string>;
  set: (docs: Doc[]) => void;
  /** With `extend`, everything since the last one that was ticked follows it. */
  toggle: (shown: Doc[], doc: Doc, extend: boolean) => void;
}

const NONE: ReadonlySet<string> = new Set();

export function useSelection(listing: Listing): Selection {
  const [chosen, choose] = useState({ listing, ids: NONE });
  const anchor = useRef("");
  const ids = chosen.listing === listing ? chosen.ids : NONE;
  return {
    ids,
    set: (docs) => choose({ listing, ids: new Set(docs.map(({ id }) => id)) }),
    toggle(shown, doc, extend) {
      const here = shown.indexOf(doc);
      const there = extend ? shown.findIndex(({ id }) => id === anchor.current) : -1;
      const affected = there < 0 ? [doc] : shown.slice(Math.min(here, there), Math.max(here, there) + 1);
      const next = new Set(ids);
      for (const { id } of affected) next[ids.has(doc.id) ? "delete" : "add"](id);
      anchor.current = doc.id;
      choose({ listing, ids: next });
    },
  };
}
