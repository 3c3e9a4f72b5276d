// Something to copy, such as a key or a link, that the server shows only once.

import type { VNode } from "preact";
import { CopyButton } from "./Button";

export function Secret({ label, value, note }: { label: string; value: string; note: string }): VNode {
  return (
    <div class="field">
      <div class="row">
        <input
          class="input"
          readOnly
          aria-label={label}
          value={value}
          onFocus={(event) => event.currentTarget.select()}
        />
        <CopyButton text={value} label="Copy" />
      </div>
      <span class="muted small">{note}</span>
    </div>
  );
}
