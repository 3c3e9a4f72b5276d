// Getting files from a person: by the browser's chooser, or dropped on the window.

import { useEffect, useRef, useState } from "preact/hooks";
import { complain } from "../ui/toasts";
import type { Picked } from "./uploads";

/** Within a folder, names such as .git and .DS_Store are not documents. */
function withoutHidden(files: Picked[]): Picked[] {
  return files.filter(({ path }) => !path.includes("/."));
}

export function choose(what: "file" | "files" | "folder", take: (files: Picked[]) => void): void {
  const input = document.createElement("input");
  Object.assign(input, { type: "file", multiple: what !== "file", webkitdirectory: what === "folder" });
  input.onchange = () =>
    take(withoutHidden([...(input.files ?? [])].map((file) => ({ file, path: file.webkitRelativePath || file.name }))));
  input.click();
}

async function walk(entry: FileSystemEntry): Promise<Picked[]> {
  if (entry.isFile) {
    const file = await new Promise<File>((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject));
    return [{ file, path: entry.fullPath.replace(/^\//, "") }];
  }
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  const found: Picked[][] = [];
  // A reader hands out a hundred entries at a time.
  for (;;) {
    const entries = await new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject));
    if (!entries.length) return found.flat();
    found.push(...(await Promise.all(entries.filter(({ name }) => !name.startsWith(".")).map(walk))));
  }
}

async function dropped({ items }: DataTransfer): Promise<Picked[]> {
  const found = [...items].map(async (item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry ? walk(entry) : file ? [{ file, path: file.name }] : [];
  });
  return (await Promise.all(found)).flat();
}

/** Whether files are being held over the window. Without `take`, nothing can be dropped. */
export function useDrop(take: ((files: Picked[]) => void) | undefined): boolean {
  const [isOver, setOver] = useState(false);
  const taker = useRef(take);
  taker.current = take;
  useEffect(() => {
    const listening = new AbortController();
    let depth = 0;
    function on(name: "dragenter" | "dragover" | "dragleave" | "drop", act: (data: DataTransfer) => void): void {
      function listener(event: DragEvent): void {
        if (!event.dataTransfer?.types.includes("Files")) return;
        // Otherwise the browser would leave the app to show the file.
        event.preventDefault();
        act(event.dataTransfer);
        setOver(depth > 0);
      }
      addEventListener(name, listener, { signal: listening.signal });
    }
    on("dragenter", () => depth++);
    on("dragleave", () => depth--);
    on("dragover", (data) => (data.dropEffect = taker.current ? "copy" : "none"));
    on("drop", (data) => {
      depth = 0;
      dropped(data).then(taker.current, complain);
    });
    return () => listening.abort();
  }, []);
  return isOver && take !== undefined;
}
