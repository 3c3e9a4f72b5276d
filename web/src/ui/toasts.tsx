// Short messages at the foot of the window.

import { signal } from "@preact/signals";
import { X } from "lucide-preact";
import type { VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { hasStatus, sentence } from "../api/errors";

interface Toast {
  text: string;
  failed?: boolean;
  undo?: () => Promise<unknown>;
}

const shown = signal<Toast[]>([]);

function dismiss(toast: Toast): void {
  shown.value = shown.value.filter((other) => other !== toast);
}

export function tell(text: string, more?: Omit<Toast, "text">): void {
  const toast = { text, ...more };
  shown.value = [...shown.value.filter((other) => other.text !== text).slice(-2), toast];
  setTimeout(() => dismiss(toast), more ? 10_000 : 4_000);
}

export function complain(error: unknown): void {
  // An ended session has its own dialog.
  if (!hasStatus(error, 401)) tell(sentence(error), { failed: true });
}

export function Toasts(): VNode {
  const element = useRef<HTMLDivElement>(null);
  const newest = shown.value.at(-1);
  useLayoutEffect(() => {
    // Whatever enters the top layer last is on top, and a toast may be about an open dialog.
    if (document.querySelector("dialog[open]")) element.current?.togglePopover(false);
    element.current?.togglePopover(true);
  }, [newest]);
  return (
    <div ref={element} class="toasts" role="status" popover="manual">
      {shown.value.map((toast) => (
        <div key={toast.text} class={toast.failed ? "toast red" : "toast"}>
          <span class="grow">{toast.text}</span>
          {toast.undo && (
            <button
              class="button small"
              onClick={() => {
                dismiss(toast);
                toast.undo?.().catch(complain);
              }}
            >
              Undo
            </button>
          )}
          <button class="button quiet small icon" aria-label="Dismiss" onClick={() => dismiss(toast)}>
            <X size={14} aria-hidden />
          </button>
        </div>
      ))}
    </div>
  );
}
