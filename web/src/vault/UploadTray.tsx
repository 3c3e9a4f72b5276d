// The progress of each upload, in a corner of every page.

import { CircleAlert, CircleCheck, RotateCw, X } from "lucide-preact";
import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import { Button, IconButton } from "../ui/Button";
import { bytes, count } from "../ui/format";
import { clearUploads, isUnfinished, type Upload, uploadAgain, uploads } from "./uploads";

const MAX_LISTED = 50;
const ORDER: Upload["state"][] = ["failed", "sending", "waiting", "done"];

export function UploadTray(): VNode | null {
  const all = uploads.value;
  const failed = all.filter(({ state }) => state === "failed");
  const done = all.filter(({ state }) => state === "done").length;
  const isBusy = all.some(isUnfinished);
  const wentWell = all.length > 0 && done === all.length;
  useEffect(() => {
    const timer = wentWell ? setTimeout(clearUploads, 5_000) : undefined;
    return () => clearTimeout(timer);
  }, [wentWell]);
  if (!all.length) return null;

  const listed = ORDER.flatMap((state) => all.filter((upload) => upload.state === state)).slice(0, MAX_LISTED);
  return (
    <section class="tray panel" aria-label="Uploads">
      <div class="row">
        <strong class="grow" role="status">
          {wentWell ? `Uploaded ${count(done, "file")}` : `Uploaded ${done} of ${count(all.length, "file")}`}
        </strong>
        {failed.length > 1 && (
          <Button small onClick={() => uploadAgain(failed)}>
            Retry all
          </Button>
        )}
        <IconButton small icon={X} label={isBusy ? "Cancel the uploads" : "Close"} onClick={clearUploads} />
      </div>
      <ul class="items" tabIndex={0} aria-label="Files">
        {listed.map((upload) => (
          <li key={upload.number} class={upload.state}>
            <div class="grow">
              <div class="row small">
                <span class="clip grow">{upload.target.path}</span>
                <span class="muted">{bytes(upload.file.size)}</span>
              </div>
              {isUnfinished(upload) && <progress aria-label={upload.target.path} value={upload.fraction} />}
              {upload.state === "failed" && (
                <p class="row small">
                  <CircleAlert size={14} aria-hidden /> {upload.problem}
                </p>
              )}
            </div>
            {upload.state === "done" && <CircleCheck size={16} role="img" aria-label="Uploaded" />}
            {upload.state === "failed" && (
              <IconButton small icon={RotateCw} label="Upload again" onClick={() => uploadAgain([upload])} />
            )}
          </li>
        ))}
      </ul>
    </section>
  );
}
