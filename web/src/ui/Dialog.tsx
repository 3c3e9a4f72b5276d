// Modal dialogs, on the browser's own element, which holds the focus and gives it back.

import { signal } from "@preact/signals";
import { X } from "lucide-preact";
import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { Button, IconButton } from "./Button";
import { Form } from "./Form";
import { Problem } from "./states";
import { useTask } from "./task";

interface Props {
  title: string;
  /** Without it the dialog cannot be dismissed. */
  close?: () => void;
  wide?: boolean;
  children: ComponentChildren;
}

export function Dialog({ title, close, wide, children }: Props): VNode {
  const element = useRef<HTMLDialogElement>(null);
  const heading = useId();
  useLayoutEffect(() => {
    const dialog = element.current;
    dialog?.showModal();
    dialog?.querySelector<HTMLElement>("input:enabled, select:enabled")?.focus();
    return () => dialog?.close();
  }, []);
  return (
    <dialog
      ref={element}
      class={wide ? "wide" : close ? undefined : "firm"}
      aria-labelledby={heading}
      onClose={() => (close ? close() : element.current?.showModal())}
    >
      <div class="stack">
        <div class="row">
          <h2 id={heading} class="grow">
            {title}
          </h2>
          {close && <IconButton icon={X} label="Close" onClick={close} />}
        </div>
        {children}
      </div>
    </dialog>
  );
}

/** A form that stays open, with what was typed and the reason, if `submit` fails. */
export function FormDialog(
  props: Props & { close: () => void; action: string; submit: () => Promise<unknown> },
): VNode {
  const { action, submit, children, ...dialog } = props;
  const saving = useTask(() => submit().then(dialog.close));
  return (
    <Dialog {...dialog}>
      <Form onSubmit={() => saving.mutate()}>
        {children}
        <Problem error={saving.error} />
        <div class="row end">
          <Button onClick={dialog.close}>Cancel</Button>
          <Button tone="primary" type="submit" busy={saving.isPending}>
            {action}
          </Button>
        </div>
      </Form>
    </Dialog>
  );
}

interface Question {
  title: string;
  consequence: string;
  action: string;
}

const asked = signal<(Question & { answer: (agreed: boolean) => void }) | null>(null);

/** Asks before something that cannot be undone. */
export function confirmed(question: Question): Promise<boolean> {
  return new Promise<boolean>((answer) => (asked.value = { ...question, answer })).finally(() => (asked.value = null));
}

export function Confirmation(): VNode | null {
  if (!asked.value) return null;
  const { title, consequence, action, answer } = asked.value;
  return (
    <Dialog title={title} close={() => answer(false)}>
      <p class="muted">{consequence}</p>
      <div class="row end">
        <Button onClick={() => answer(false)}>Cancel</Button>
        <Button tone="danger" onClick={() => answer(true)}>
          {action}
        </Button>
      </div>
    </Dialog>
  );
}
