// Reads the reply to a question: a stream with one JSON event on each line, or a request to clarify.

import type { Clarification, Schema } from "../api/types";

export type ChatEvent =
  Schema["Event"] | { event: "error"; data: Schema["ErrorBody"] } | { event: "clarification"; data: Clarification };

export async function* eventsOf(response: Response): AsyncGenerator<ChatEvent> {
  if (response.headers.get("Content-Type")?.startsWith("application/json")) {
    yield { event: "clarification", data: (await response.json()) as Clarification };
    return;
  }
  const reader = response.body!.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    const lines = (unfinished + piece.value).split("\n");
    unfinished = lines.pop() ?? "";
    for (const line of lines) yield JSON.parse(line) as ChatEvent;
  }
}
