// How long the current token lasts.

import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { session } from "./session";

export function TimeLeft(): VNode {
  const [, tick] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => tick(Date.now()), 1000);
    return () => clearInterval(timer);
  }, []);
  const seconds = Math.max(0, Math.floor(((session.value?.expiresAt ?? 0) - Date.now()) / 1000));
  const tone = seconds < 300 ? "red" : seconds < 600 ? "amber" : "";
  return (
    <span class={`time-left ${tone}`} role="timer" title="Your session renews itself before this runs out">
      {seconds < 60 ? `${seconds} s` : `${Math.floor(seconds / 60)} min`} left
    </span>
  );
}
