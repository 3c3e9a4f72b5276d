// What can be done to one document or to many.

import { api, reply } from "../api/client";
import { sentence } from "../api/errors";
import type { Doc, Edit } from "../api/types";
import { confirmed } from "../ui/Dialog";
import { count } from "../ui/format";
import { save } from "../ui/save";
import { tell } from "../ui/toasts";
import { documentsChanged } from "./listing";

const AT_ONCE = 4;
/** A browser holds an archive whole before it saves it. */
const MAX_ARCHIVE_BYTES = 2e9;

export const about = ({ id }: { id: string }): { params: { path: { id: string } } } => ({ params: { path: { id } } });

export function titleOf(doc: Doc): string {
  return doc.title ?? doc.name;
}

export function canRetry(doc: Doc): boolean {
  return doc.state === "stale" || doc.state === "needs_classification" || doc.state === "failed";
}

/** Goes on past failures, and says how many there were. Returns the documents that it changed. */
async function each(docs: Doc[], change: (doc: Doc) => Promise<Doc>, how?: { erased: boolean }): Promise<Doc[]> {
  const [waiting, changed, failures] = [docs.values(), [] as Doc[], [] as string[]];
  async function work(): Promise<void> {
    for (const doc of waiting) {
      await change(doc).then(
        (result) => changed.push(result),
        (error: unknown) => failures.push(`${titleOf(doc)}: ${sentence(error)}`),
      );
    }
  }
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  documentsChanged(changed, how);
  const others = failures.length > 1 ? ` ${count(failures.length - 1, "other")} failed too.` : "";
  if (failures[0]) tell(failures[0] + others, { failed: true });
  return changed;
}

export function edit(doc: Doc, body: Edit): Promise<Doc> {
  return reply(api.PATCH("/documents/{id}", { ...about(doc), body }));
}

export async function retag(docs: Doc[], added: string[], removed: string[]): Promise<void> {
  const tagged = await each(docs, async (listed) => {
    // Tags are replaced whole, and the list's copy may be older than someone's edit.
    const doc = await reply(api.GET("/documents/{id}", about(listed)));
    return edit(doc, { tags: [...new Set([...doc.tags.filter((tag) => !removed.includes(tag)), ...added])] });
  });
  if (tagged.length) tell(`Changed the tags of ${count(tagged.length, "document")}.`);
}

export async function reprocess(doc: Doc, password?: string): Promise<Doc> {
  await api.POST("/documents/{id}/reprocess", { ...about(doc), body: { password } });
  return reply(api.GET("/documents/{id}", about(doc)));
}

export async function retry(docs: Doc[]): Promise<void> {
  await each(docs, (doc) => reprocess(doc));
}

export async function restore(docs: Doc[]): Promise<void> {
  const restored = await each(docs, (doc) => reply(api.POST("/documents/{id}/restore", about(doc))));
  if (restored.length) tell(`Restored ${count(restored.length, "document")}.`);
}

export async function trash(docs: Doc[]): Promise<boolean> {
  const moved = await each(docs, (doc) => reply(api.DELETE("/documents/{id}", about(doc))));
  if (moved.length) tell(`Moved ${count(moved.length, "document")} to the trash.`, { undo: () => restore(moved) });
  return moved.length > 0;
}

export async function erase(docs: Doc[]): Promise<void> {
  const title = `Erase ${count(docs.length, "document")} for good?`;
  const consequence = "Every version and its text is erased. This cannot be undone.";
  if (!(await confirmed({ title, consequence, action: "Erase" }))) return;
  const purge = ({ id }: Doc): Promise<Doc> =>
    reply(api.DELETE("/documents/{id}", { params: { path: { id }, query: { purge: true } } }));
  const erased = await each(docs, purge, { erased: true });
  if (erased.length) tell(`Erased ${count(erased.length, "document")}.`);
}

function original({ id }: Doc, version?: number): Promise<Blob> {
  return api
    .GET("/documents/{id}/file", { params: { path: { id }, query: { version } }, parseAs: "stream" })
    .then(({ response }) => response.blob());
}

export async function download(doc: Doc, version?: number): Promise<void> {
  save(doc.name, await original(doc, version));
}

/** Several documents come as one ZIP archive, in their folders. */
export async function downloadAll(docs: Doc[]): Promise<void> {
  if (docs[0] && docs.length === 1) return download(docs[0]);
  if (docs.reduce((sum, doc) => sum + doc.size, 0) > MAX_ARCHIVE_BYTES) {
    throw new Error("one download may have 2 GB: select fewer documents");
  }
  const { downloadZip } = await import("client-zip");
  const taken = new Set<string>();
  async function* files(): AsyncGenerator<{ name: string; input: Blob; lastModified: Date }> {
    for (const doc of docs) {
      // Two collections may hold the same path.
      const name = taken.has(doc.path.toLowerCase()) ? `${doc.id}/${doc.path}` : doc.path;
      taken.add(name.toLowerCase());
      yield { name, input: await original(doc), lastModified: new Date(doc.updated_at) };
    }
  }
  save("documents.zip", await downloadZip(files()).blob());
}
