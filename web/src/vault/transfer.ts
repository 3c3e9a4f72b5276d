// Sends one file to the vault. It uses XMLHttpRequest, because fetch does not report an upload's progress.

import { apiRoot, ownLink } from "../api/address";
import { api, authorised, reply } from "../api/client";
import { ApiError } from "../api/errors";
import type { UploadReply, UploadRequest } from "../api/types";

/** A function on AWS takes about 4 MB. A larger file goes straight to storage by a signed link. */
const MAX_DIRECT_BYTES = 3_500_000;

export type Target = Pick<UploadRequest, "path" | "collection" | "client" | "session_id">;

export interface Watcher {
  signal?: AbortSignal;
  progress?: (fraction: number) => void;
}

function transmit(
  method: string,
  url: string,
  headers: Record<string, string>,
  file: File,
  watcher: Watcher,
): Promise<string> {
  return new Promise((resolve, reject) => {
    watcher.signal?.throwIfAborted();
    const request = new XMLHttpRequest();
    request.open(method, url);
    for (const [name, value] of Object.entries(headers)) {
      if (!/^(content-length|host)$/i.test(name)) request.setRequestHeader(name, value);
    }
    request.upload.onprogress = ({ loaded, total }) => watcher.progress?.(total ? loaded / total : 1);
    request.onload = () =>
      request.status < 300
        ? resolve(request.responseText)
        : reject(ApiError.fromBody(request.status, request.responseText));
    request.onerror = () => reject(ApiError.unreachable());
    request.onabort = () => reject(new Error("cancelled"));
    watcher.signal?.addEventListener("abort", () => request.abort());
    // Without its type, which a signed link does not expect. The server goes by the bytes.
    request.send(file.slice());
  });
}

/** Returns the document's id. */
export async function transfer(file: File, target: Target, watcher: Watcher = {}): Promise<string> {
  if (file.size > MAX_DIRECT_BYTES) {
    const ticket = await reply(api.POST("/uploads", { body: { ...target, size: file.size } }));
    await transmit(ticket.method, ownLink(ticket.url), ticket.headers, file, watcher);
    return ticket.document_id;
  }
  const url = new URL("documents", apiRoot);
  for (const [name, value] of Object.entries(target)) if (value) url.searchParams.set(name, value);
  const body = await authorised((Authorization) =>
    transmit("POST", url.href, { Authorization, "Content-Type": "application/octet-stream" }, file, watcher),
  );
  return (JSON.parse(body) as UploadReply).id;
}
