// The size and position of a scrolling element, for drawing only the rows that are in it.

import type { RefObject } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";

/** Scrolling by less than this draws nothing again. */
const STEP = 50;
const MARGIN = 500;

export interface Viewport {
  top: number;
  width: number;
  height: number;
}

export function useViewport(scroller: RefObject<HTMLElement>): Viewport {
  const [viewport, setViewport] = useState({ top: 0, width: 0, height: 0 });
  useLayoutEffect(() => {
    const element = scroller.current!;
    function measure(): void {
      const top = Math.round(element.scrollTop / STEP) * STEP;
      const width = element.clientWidth - 2 * parseFloat(getComputedStyle(element).paddingLeft);
      const height = element.clientHeight;
      setViewport((old) =>
        old.top === top && old.width === width && old.height === height ? old : { top, width, height },
      );
    }
    const observer = new ResizeObserver(measure);
    observer.observe(element);
    element.addEventListener("scroll", measure, { passive: true });
    measure();
    return () => {
      observer.disconnect();
      element.removeEventListener("scroll", measure);
    };
  }, [scroller]);
  return viewport;
}

/** The items from `first` up to `end` are drawn, and empty space in pixels stands for the others. */
export interface Stretch {
  first: number;
  end: number;
  above: number;
  below: number;
}

export function stretchIn({ top, height }: Viewport, items: number, columns: number, rowHeight: number): Stretch {
  const rows = Math.ceil(items / columns);
  const endRow = Math.min(rows, Math.ceil((top + height + MARGIN) / rowHeight));
  const firstRow = Math.max(0, Math.min(endRow - 1, Math.floor((top - MARGIN) / rowHeight)));
  return {
    first: firstRow * columns,
    end: endRow * columns,
    above: firstRow * rowHeight,
    below: (rows - endRow) * rowHeight,
  };
}
