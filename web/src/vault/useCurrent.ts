// Keeps the part of a listing that is on the screen loaded and current.

import { useEffect, useRef } from "preact/hooks";
import { changes, type Listing } from "./listing";

const WHILE_PROCESSING = 1_200;
const AT_REST = 20_000;
const LOAD_AHEAD = 40;

export function useCurrent(listing: Listing, first: number, end: number): void {
  const [loaded, cursor, failed] = [listing.items.value.length, listing.cursor.value, Boolean(listing.error.value)];
  useEffect(() => {
    if (cursor !== null && !failed && end + LOAD_AHEAD > loaded) void listing.more();
  }, [listing, cursor, failed, end, loaded]);

  const seen = useRef({ first, end });
  seen.current = { first, end };
  useEffect(() => {
    // A listing that was loaded earlier is looked at again at once.
    let looked = { at: listing.cursor.peek() === undefined ? Date.now() : 0, changes: changes.peek(), first: 0 };
    let isLooking = false;
    const timer = setInterval(() => {
      const { first, end } = seen.current;
      const isBusy = listing.items
        .peek()
        .slice(first, end)
        .some((doc) => doc.state === "processing");
      const isBackAtTop = first === 0 && looked.first > 0;
      const pause = isBusy || isBackAtTop || looked.changes !== changes.peek() ? WHILE_PROCESSING : AT_REST;
      if (document.hidden || isLooking || Date.now() < looked.at + pause) return;
      looked = { at: Date.now(), changes: changes.peek(), first };
      isLooking = true;
      void listing.refresh(first, end).finally(() => (isLooking = false));
    }, 150);
    return () => clearInterval(timer);
  }, [listing]);
}
