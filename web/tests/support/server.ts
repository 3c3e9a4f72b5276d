// The real `docvault serve`, on a folder of its own.

import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { promisify } from "node:util";
import { expect } from "@playwright/test";

export const ROOT = resolve(import.meta.dirname, "../../..");
const PROGRAM = process.env.DOCVAULT_PROGRAM ?? join(ROOT, "target/debug/docvault");

export type Settings = Record<string, string>;
export type Server = Awaited<ReturnType<typeof serve>>;

export async function serve(settings: Settings) {
  const data = await mkdtemp(join(tmpdir(), "docvault-web-"));
  const env = {
    PATH: process.env.PATH,
    DOCVAULT_DATA: data,
    DOCVAULT_LOG: "off",
    DOCVAULT_EMBED_MODEL: "none",
    DOCVAULT_RATE_LIMIT: "off",
    DOCVAULT_MODEL_CACHE: process.env.DOCVAULT_MODEL_CACHE ?? join(ROOT, "target/models"),
    // If the model is missing, nothing is fetched.
    HF_ENDPOINT: "http://127.0.0.1:1",
    AWS_EC2_METADATA_DISABLED: "true",
    ...settings,
  };
  const run = async (...words: string[]): Promise<string> =>
    (await promisify(execFile)(PROGRAM, words, { env })).stdout.trim();
  const makeKey = (user: string, level: number): Promise<string> =>
    run("keys", "create", "--user", user, "--level", String(level));
  const key = await makeKey("admin@example.com", 10);

  const child = spawn(PROGRAM, ["serve", "--listen", "127.0.0.1:0"], { env, stdio: ["ignore", "pipe", "inherit"] });
  const exited = once(child, "exit");
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const nextAddress = async (): Promise<string> => /http:\S+/.exec(String((await lines.next()).value))![0];
  const [url, printedLink] = [await nextAddress(), await nextAddress()];
  await expect.poll(async () => (await fetch(`${url}/health`)).status).toBe(200);

  async function call<T = unknown>(method: string, path: string, body?: unknown, as = key): Promise<T> {
    const payload = body instanceof Uint8Array || typeof body === "string" ? (body as BodyInit) : JSON.stringify(body);
    const response = await fetch(url + path, { method, headers: { Authorization: `Bearer ${as}` }, body: payload });
    if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}`);
    return (await response.json()) as T;
  }

  return {
    url,
    data,
    key,
    printedLink,
    makeKey,
    call,
    signInLink: async (as = key): Promise<string> =>
      `${url}/app/#code=${(await call<{ code: string }>("POST", "/auth/codes", {}, as)).code}`,
    /** Returns the document's id once it is filed and searchable. */
    async add(path: string, content: string | Uint8Array): Promise<string> {
      const { id } = await call<{ id: string }>("POST", `/documents?path=${encodeURIComponent(path)}`, content);
      await expect
        .poll(() => call("GET", `/documents/${id}`), { intervals: [100] })
        .toMatchObject({ status: "completed", searchable: true });
      return id;
    },
    async stop(): Promise<void> {
      child.kill("SIGKILL");
      await exited;
      await rm(data, { recursive: true, force: true, maxRetries: 3 });
    },
  };
}
