// A scripted model behind OpenAI's wire format.

import { json } from "node:stream/consumers";
import type { Listen } from "./fixtures";
import type { Settings } from "./server";

export interface Script {
  /** The pieces of the next answer, which may take their time. */
  answer: () => Iterable<string> | AsyncIterable<string>;
  refuses: boolean;
  /** The models that were asked for an answer. */
  asked: string[];
}

export async function scriptedModel(listen: Listen): Promise<{ script: Script; settings: Settings }> {
  const script: Script = { answer: () => ["Noted [1]."], refuses: false, asked: [] };
  const origin = await listen(async (request, response) => {
    const { stream, model } = (await json(request)) as { stream?: boolean; model: string };
    if (script.refuses) return response.writeHead(400).end(JSON.stringify({ error: { message: "not today" } }));
    if (!stream) {
      const content = JSON.stringify({ title: "Filed by the model", kind: "note", tags: [] });
      return response.end(JSON.stringify({ choices: [{ message: { content }, finish_reason: "stop" }] }));
    }
    script.asked.push(model);
    response.writeHead(200, { "Content-Type": "text/event-stream" });
    for await (const content of script.answer()) {
      response.write(`data: ${JSON.stringify({ choices: [{ delta: { content } }] })}\n\n`);
    }
    return response.end("data: [DONE]\n\n");
  });
  return { script, settings: { OPENAI_BASE_URL: `${origin}/v1`, OPENAI_API_KEY: "made-up" } };
}
