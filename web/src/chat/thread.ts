// A conversation as this tab knows it. It lives outside the page, so an answer goes on while its sources are read.

import { signal } from "@preact/signals";
import { api, refetch, reply } from "../api/client";
import { sentence } from "../api/errors";
import type { Clarification, Question, Schema } from "../api/types";
import { writeDraft } from "../ui/drafts";
import { draftName, NO_DRAFT } from "./draft";
import { type ChatEvent, eventsOf } from "./events";

const PATIENCE_AFTER_STOP = 2_000;

export type Request = Pick<Question, "message" | "attachments" | "model" | "client">;

export interface Turn {
  request: Request;
  text: string;
  sources: Schema["Source"][];
  citations: Schema["Citation"][];
  /** Set for as long as the answer is coming. */
  phase?: Schema["Phase"];
  messageId?: string;
  warnings?: string[];
  problem?: string;
  clarification?: Clarification;
  rating?: Schema["Rating"] | null;
  ending?: Schema["FinishReason"];
}

function after(turn: Turn, { event, data }: ChatEvent): Partial<Turn> {
  switch (event) {
    case "progress":
      return { phase: data.phase };
    case "sources":
      return { sources: data.sources };
    case "token":
      return { text: turn.text + data.text };
    case "done": {
      const { message_id: messageId, citations, warnings, finish_reason: ending } = data;
      return { phase: undefined, messageId, citations, warnings, ending };
    }
    case "clarification":
      return { phase: undefined, clarification: data };
    case "error":
      return { phase: undefined, problem: sentence(data.error) };
    default:
      return {};
  }
}

export class Thread {
  readonly turns = signal<Turn[]>([]);
  /** The documents that it is held to. */
  readonly attachments = signal<string[]>([]);
  private abort?: AbortController;

  constructor(readonly id: string) {}

  get isAnswering(): boolean {
    return this.turns.value.at(-1)?.phase !== undefined;
  }

  private get address(): { params: { path: { id: string } } } {
    return { params: { path: { id: this.id } } };
  }

  /** Takes the server's copy, unless this tab is in the middle of something that the server does not keep. */
  async load(): Promise<true> {
    const before = this.turns.peek();
    if (before.length && !before.at(-1)?.messageId) return true;
    const { messages, attachments } = await reply(api.GET("/chat/{id}", this.address));
    if (this.turns.peek() !== before) return true;
    this.attachments.value = attachments;
    this.turns.value = messages.flatMap((message, index): Turn[] => {
      if (message.role !== "assistant") return [];
      const { content: text, message_id, sources = [], citations = [], rating, finish_reason: ending } = message;
      const request = { message: messages[index - 1]?.content ?? "" };
      const known = before.find(({ messageId }) => messageId === message_id);
      return [{ request, ...known, text, messageId: message_id, sources, citations, rating, ending }];
    });
    return true;
  }

  private update(index: number, change: (turn: Turn) => Partial<Turn>): void {
    this.turns.value = this.turns.peek().map((turn, at) => (at === index ? { ...turn, ...change(turn) } : turn));
  }

  /** With `again`, a last turn that came to nothing makes way for this one. */
  async ask(request: Request, { again = false } = {}): Promise<void> {
    const earlier = this.turns.peek().slice(0, again && !this.turns.peek().at(-1)?.messageId ? -1 : undefined);
    const index = earlier.length;
    this.turns.value = [...earlier, { request, text: "", sources: [], citations: [], phase: "thinking" }];
    this.attachments.value = request.attachments ?? [];
    const { signal } = (this.abort = new AbortController());
    const { locale, timeZone } = Intl.DateTimeFormat().resolvedOptions();
    const body = { ...request, session_id: this.id, locale, timezone: timeZone };
    let problem = "The connection was lost before the answer was complete.";
    try {
      const { response } = await api.POST("/chat", {
        body,
        signal,
        headers: { Accept: "application/x-ndjson" },
        parseAs: "stream",
      });
      for await (const event of eventsOf(response)) this.update(index, (turn) => after(turn, event));
    } catch (error) {
      if (!(error instanceof TypeError)) problem = sentence(error);
    }
    const outcome: Partial<Turn> = signal.aborted ? { ending: "cancelled" } : { problem };
    this.update(index, ({ phase }) => (phase ? { phase: undefined, ...outcome } : {}));
    refetch("conversations");
  }

  /** Asks first, because on AWS hanging up does not reach the function, and the model would go on being paid. */
  async stop(): Promise<void> {
    const abort = this.abort;
    setTimeout(() => abort?.abort(), PATIENCE_AFTER_STOP);
    if (!(await reply(api.POST("/chat/{id}/cancel", this.address))).cancelled) abort?.abort();
  }

  async rate(turn: Turn, rating: Schema["Rating"]): Promise<void> {
    await api.POST("/feedback", { body: { message_id: turn.messageId ?? "", rating } });
    this.update(
      this.turns.peek().findIndex(({ messageId }) => messageId === turn.messageId),
      () => ({ rating }),
    );
  }

  async rename(title: string): Promise<void> {
    await api.PATCH("/chat/{id}", { ...this.address, body: { title } });
    refetch("conversations");
  }

  async remove(): Promise<void> {
    await api.DELETE("/chat/{id}", this.address);
    threads.delete(this.id);
    writeDraft(draftName(this.id), NO_DRAFT, NO_DRAFT);
    refetch("conversations");
  }
}

const threads = new Map<string, Thread>();

export function threadOf(id: string): Thread {
  const thread = threads.get(id) ?? new Thread(id);
  threads.set(id, thread);
  return thread;
}

export function newSessionId(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");
}
