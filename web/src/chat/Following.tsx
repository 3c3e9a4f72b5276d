// A scrolling area that follows its growing content, but only while the reader is at the bottom.

import { ArrowDown } from "lucide-preact";
import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { IconButton } from "../ui/Button";

const NEAR = 24;

/** A change of `jumpOn` goes to the bottom from anywhere. */
export function Following({ jumpOn, children }: { jumpOn: unknown; children: ComponentChildren }): VNode {
  const scroller = useRef<HTMLDivElement>(null);
  const place = useRef({ follows: true, top: 0 });
  const [isAway, setAway] = useState(false);
  function jump(): void {
    const element = scroller.current!;
    element.scrollTop = element.scrollHeight;
    place.current = { follows: true, top: element.scrollTop };
    setAway(false);
  }
  function look(): void {
    const { scrollTop, scrollHeight, clientHeight } = scroller.current!;
    // Growth also leaves the reader short of the bottom, so only moving up counts as leaving.
    const follows =
      scrollHeight - scrollTop - clientHeight < NEAR || (place.current.follows && scrollTop >= place.current.top);
    place.current = { follows, top: scrollTop };
    setAway(!follows);
  }
  useLayoutEffect(jump, [jumpOn]);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(() => {
      look();
      if (place.current.follows) jump();
    });
    observer.observe(scroller.current!);
    observer.observe(scroller.current!.firstElementChild!);
    return () => observer.disconnect();
  }, []);
  return (
    <div class="following">
      <div ref={scroller} class="scroller" role="log" aria-label="Conversation" tabIndex={0} onScroll={look}>
        <div class="column">{children}</div>
      </div>
      {isAway && <IconButton class="to-latest" icon={ArrowDown} label="Go to the latest" onClick={jump} />}
    </div>
  );
}
