// The box in which a question is written, with its attachments and the choice of model.

import { useQuery } from "@tanstack/preact-query";
import { ArrowUp, FileText, LoaderCircle, Paperclip, Square } from "lucide-preact";
import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef } from "preact/hooks";
import { hasStatus } from "../api/errors";
import { documentQuery, isSettling } from "../document/query";
import { modelOptions, modelsQuery } from "../settings/Models";
import { IconButton } from "../ui/Button";
import { Chip, Form, Picker } from "../ui/Form";
import { Problem } from "../ui/states";
import { useTask } from "../ui/task";
import { titleOf } from "../vault/actions";
import { choose, useDrop } from "../vault/picking";
import { reasonOf } from "../vault/state";
import { transfer } from "../vault/transfer";
import type { Picked } from "../vault/uploads";
import type { Draft } from "./draft";
import { newSessionId, type Thread } from "./thread";

const MAX_MESSAGE = 5_000;
const MAX_ATTACHMENTS = 20;

interface Props {
  thread?: Thread;
  /** Until the conversation has been read, its attachments are not known. */
  isLoading: boolean;
  draft: Draft;
  update: (change: (draft: Draft) => Draft) => void;
  /** The draft's, or else the conversation's. */
  attachments: string[];
  model: string;
  setModel: (model: string) => void;
  send: () => void;
}

export function Composer({ thread, isLoading, draft, update, attachments, model, setModel, send }: Props): VNode {
  const box = useRef<HTMLTextAreaElement>(null);
  useLayoutEffect(() => {
    const { style } = box.current!;
    style.height = "0";
    style.height = `${box.current!.scrollHeight}px`;
  }, [draft.text]);
  useEffect(() => {
    // On a phone the keyboard would cover the conversation.
    if (matchMedia("(pointer: fine)").matches) box.current?.focus();
  }, [thread]);

  const changeAttachments = (change: (ids: string[]) => string[]): void =>
    update((old) => ({ ...old, attachments: change(old.attachments ?? attachments) }));
  const attaching = useTask(async (files: Picked[]) => {
    if (files.length + attachments.length > MAX_ATTACHMENTS) {
      throw new Error(`a question may have ${MAX_ATTACHMENTS} attachments: add more files to the vault instead`);
    }
    const session_id = thread?.id ?? draft.session ?? newSessionId();
    if (!thread) update((old) => ({ ...old, session: session_id }));
    for (const { file, path } of files) {
      const id = await transfer(file, { path, session_id });
      changeAttachments((ids) => [...new Set([...ids, id])]);
    }
  });
  const isDropping = useDrop(attaching.mutate);
  const excess = Array.from(draft.text).length - MAX_MESSAGE;
  const isBusy = isLoading || thread?.isAnswering || attaching.isPending;
  const canSend = draft.text.trim() !== "" && excess <= 0 && !isBusy;
  const submit = (): unknown => canSend && send();
  return (
    <Form class="composer stack" onSubmit={submit}>
      <Problem error={excess > 0 ? `the message is ${excess.toLocaleString()} characters too long` : attaching.error} />
      <div class="box">
        {attachments.length > 0 && (
          <div class="row wrap attachments" role="group" aria-label="Answering from">
            {attachments.map((id) => (
              <Attachment
                key={id}
                id={id}
                remove={() => changeAttachments((ids) => ids.filter((other) => other !== id))}
              />
            ))}
          </div>
        )}
        <textarea
          ref={box}
          rows={1}
          dir="auto"
          aria-label="Your question"
          placeholder={attachments.length ? "Ask about what is attached" : "Ask about your documents"}
          value={draft.text}
          onInput={({ currentTarget: { value } }) => update((old) => ({ ...old, text: value }))}
          onPaste={({ clipboardData }) => {
            const files = [...(clipboardData?.files ?? [])];
            if (files.length && !clipboardData?.getData("text"))
              attaching.mutate(files.map((file) => ({ file, path: file.name })));
          }}
          onKeyDown={(event) => {
            if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
            event.preventDefault();
            submit();
          }}
        />
        <div class="row">
          <IconButton
            icon={Paperclip}
            label="Attach files"
            busy={attaching.isPending}
            onClick={() => choose("files", attaching.mutate)}
          />
          <ModelPicker model={model} setModel={setModel} />
          <span class="grow" />
          {thread?.isAnswering ? (
            <IconButton key="stop" tone="primary" icon={Square} label="Stop" onClick={() => thread.stop()} />
          ) : (
            <IconButton key="send" tone="primary" type="submit" icon={ArrowUp} label="Send" disabled={!canSend} />
          )}
        </div>
      </div>
      {isDropping && <div class="drop">Drop to attach to this chat</div>}
    </Form>
  );
}

function Attachment({ id, remove }: { id: string; remove: () => void }): VNode {
  const { data: doc, error } = useQuery(documentQuery(id));
  if (!doc) {
    const isGone = hasStatus(error, 400, 404);
    return <Chip text={isGone ? "Not found" : "Loading"} tone={isGone ? "red" : ""} remove={remove} />;
  }
  const trouble = !doc.searchable && reasonOf(doc);
  return (
    <Chip text={trouble ? `${doc.name}: ${trouble}` : titleOf(doc)} tone={trouble ? "amber" : "green"} remove={remove}>
      {isSettling(doc) ? (
        <LoaderCircle class="spin" size={13} role="img" aria-label="Being read" />
      ) : (
        <FileText size={13} aria-hidden />
      )}
    </Chip>
  );
}

function ModelPicker({ model, setModel }: Pick<Props, "model" | "setModel">): VNode | null {
  const { data } = useQuery(modelsQuery);
  const offered = data && modelOptions(data.items.filter(({ allowed }) => allowed));
  const isWithdrawn = model !== "" && offered?.every(([id]) => id !== model);
  useEffect(() => {
    if (isWithdrawn) setModel("");
  });
  if (!offered) return null;
  return <Picker label="Model" of={[["", "Default model"], ...offered]} value={model} set={setModel} />;
}
