// The files that are on their way, a few at a time. They go on while a person looks at other pages.

import { signal } from "@preact/signals";
import { sentence } from "../api/errors";
import { documentsChanged } from "./listing";
import { type Target, transfer } from "./transfer";

const AT_ONCE = 3;

export interface Upload {
  readonly number: number;
  readonly file: File;
  readonly target: Target;
  state: "waiting" | "sending" | "done" | "failed";
  fraction: number;
  problem?: string;
  abort?: AbortController;
}

export interface Picked {
  file: File;
  path: string;
}

export const uploads = signal<Upload[]>([]);
let made = 0;

export const isUnfinished = ({ state }: Upload): boolean => state === "waiting" || state === "sending";

function update(upload: Upload, change: Partial<Upload>): void {
  Object.assign(upload, change);
  uploads.value = [...uploads.peek()];
}

async function send(upload: Upload): Promise<void> {
  const abort = new AbortController();
  update(upload, { state: "sending", fraction: 0, abort });
  try {
    await transfer(upload.file, upload.target, {
      signal: abort.signal,
      progress: (fraction) => update(upload, { fraction }),
    });
    update(upload, { state: "done", fraction: 1 });
    documentsChanged();
  } catch (error) {
    update(upload, { state: "failed", problem: sentence(error) });
  }
  sendMore();
}

function sendMore(): void {
  const inState = (state: Upload["state"]): Upload[] => uploads.peek().filter((upload) => upload.state === state);
  for (const upload of inState("waiting").slice(0, AT_ONCE - inState("sending").length)) void send(upload);
}

export function upload(files: Picked[], place: Omit<Target, "path">): void {
  const added = files.map(({ file, path }): Upload => ({
    number: made++,
    file,
    target: { ...place, path },
    state: "waiting",
    fraction: 0,
  }));
  uploads.value = [...uploads.peek().filter(({ state }) => state !== "done"), ...added];
  sendMore();
}

export function uploadAgain(failed: Upload[]): void {
  for (const upload of failed) update(upload, { state: "waiting", fraction: 0 });
  sendMore();
}

export function clearUploads(): void {
  const all = uploads.peek();
  uploads.value = [];
  for (const upload of all) upload.abort?.abort();
}

addEventListener("beforeunload", (event) => uploads.peek().some(isUnfinished) && event.preventDefault());
