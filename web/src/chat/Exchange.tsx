// A question and its answer.

import { LoaderCircle, RotateCw, ThumbsDown, ThumbsUp } from "lucide-preact";
import type { ComponentChildren, VNode } from "preact";
import { sentence } from "../api/errors";
import type { Schema } from "../api/types";
import { Button, CopyButton, IconButton } from "../ui/Button";
import { Problem } from "../ui/states";
import { Citation } from "./Citation";
import { Markdown } from "./Markdown";
import type { Request, Thread, Turn } from "./thread";

const PHASES: Record<Schema["Phase"], string> = {
  thinking: "Thinking…",
  waiting: "Waiting for the attachments…",
  searching: "Searching the vault…",
  answering: "Writing…",
};

const ENDINGS: Partial<Record<Schema["FinishReason"], [string]>> = {
  cancelled: ["Stopped"],
  length: ["The answer reached its limit and was cut short"],
};

interface Props {
  thread: Thread;
  turn: Turn;
  /** Given for the last turn only. */
  askAgain?: (request: Request) => void;
}

export function Exchange({ thread, turn, askAgain }: Props): VNode {
  const { request, text, sources, citations, phase, clarification } = turn;
  const cited = sources.filter((source) =>
    citations.some((citation) => citation.document_number === source.document_number),
  );
  function marker(number: number): ComponentChildren {
    const source = sources.find(({ document_number }) => document_number === number);
    if (!source) return `[${number}]`;
    return (
      <Citation source={source} citations={citations} class="marker" label={`Source ${number}: ${source.title}`}>
        {number}
      </Citation>
    );
  }
  const notes = [...(turn.warnings ?? []), ...(ENDINGS[turn.ending ?? "stop"] ?? [])];
  const retry = askAgain && (() => askAgain(request));
  return (
    <article class="exchange stack" aria-busy={phase !== undefined}>
      <p class="question" dir="auto">
        {request.message}
      </p>
      {phase && !text && (
        <p class="row muted">
          <LoaderCircle class="spin" size={16} aria-hidden /> {PHASES[phase]}
        </p>
      )}
      {text && <Markdown text={text} cite={marker} />}
      {clarification && (
        <>
          <p class="prose">{clarification.message}</p>
          <div class="row wrap">
            {clarification.options.map(({ id, display_name }) => (
              <Button key={id} disabled={!askAgain} onClick={() => askAgain?.({ ...request, client: id })}>
                {display_name}
              </Button>
            ))}
          </div>
        </>
      )}
      {cited.length > 0 && (
        <div class="row wrap" role="group" aria-label="Sources">
          {cited.map((source) => (
            <Citation key={source.document_number} source={source} citations={citations} class="source">
              <span class="marker">{source.document_number}</span>
              <span class="clip">{source.title}</span>
              <span class="muted">p.&nbsp;{source.page}</span>
            </Citation>
          ))}
        </div>
      )}
      {notes.map((note) => (
        <p key={note} class="muted small">
          {sentence(note)}
        </p>
      ))}
      <Problem error={turn.problem} retry={retry} />
      {!phase && !clarification && !turn.problem && (
        <div class="row verdict">
          {text && <CopyButton text={text} label="Copy the answer" />}
          {turn.messageId && (
            <>
              <IconButton
                icon={ThumbsUp}
                label="Good answer"
                aria-pressed={turn.rating === "up"}
                onClick={() => thread.rate(turn, "up")}
              />
              <IconButton
                icon={ThumbsDown}
                label="Bad answer"
                aria-pressed={turn.rating === "down"}
                onClick={() => thread.rate(turn, "down")}
              />
            </>
          )}
          {retry && <IconButton icon={RotateCw} label="Ask again" onClick={retry} />}
        </div>
      )}
    </article>
  );
}
