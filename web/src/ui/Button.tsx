// Buttons. One whose handler returns a promise is busy until it settles, and reports a failure.

import { Check, Copy, LoaderCircle, type LucideIcon } from "lucide-preact";
import type { ButtonHTMLAttributes, VNode } from "preact";
import { useState } from "preact/hooks";
import { complain } from "./toasts";

interface Props extends Omit<ButtonHTMLAttributes<HTMLButtonElement>, "onClick" | "class" | "icon"> {
  tone?: "primary" | "quiet" | "danger";
  small?: boolean;
  icon?: LucideIcon;
  busy?: boolean;
  class?: string;
  onClick?: () => unknown;
}

export function Button({ tone, small, icon: Icon, busy, onClick, children, class: more, ...rest }: Props): VNode {
  const [waiting, setWaiting] = useState(false);
  const isBusy = waiting || busy;
  const size = small ? 14 : 16;
  function press(event: Event): void {
    // Disabling the button instead would take the keyboard's focus away.
    if (isBusy) return event.preventDefault();
    const outcome = onClick?.();
    if (!(outcome instanceof Promise)) return;
    setWaiting(true);
    void outcome.catch(complain).finally(() => setWaiting(false));
  }
  const classes = ["button", tone, small && "small", more].filter(Boolean).join(" ");
  return (
    <button type="button" class={classes} aria-busy={isBusy} onClick={press} {...rest}>
      {isBusy ? <LoaderCircle class="spin" size={size} aria-hidden /> : Icon && <Icon size={size} aria-hidden />}
      {children}
    </button>
  );
}

export function IconButton({ label, class: more = "", ...rest }: Props & { icon: LucideIcon; label: string }): VNode {
  return <Button tone="quiet" class={`icon ${more}`} aria-label={label} title={label} {...rest} />;
}

export function CopyButton({ text, label }: { text: string; label: string }): VNode {
  const [copied, setCopied] = useState(false);
  async function copy(): Promise<void> {
    if (!isSecureContext) throw new Error("a browser copies only over HTTPS: select the text instead");
    await navigator.clipboard.writeText(text);
    setCopied(true);
    setTimeout(() => setCopied(false), 1500);
  }
  return <IconButton icon={copied ? Check : Copy} label={copied ? "Copied" : label} onClick={copy} />;
}
