// How a document's state looks, and the way out of a bad one.

import { KeyRound, LoaderCircle, RotateCw } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { sentence } from "../api/errors";
import type { Doc } from "../api/types";
import { mayChange, useMe } from "../auth/me";
import { Button } from "../ui/Button";
import { FormDialog } from "../ui/Dialog";
import { Field } from "../ui/Form";
import { canRetry, reprocess, retry, titleOf } from "./actions";
import { STATE_NAMES } from "./filters";
import { documentsChanged } from "./listing";

export const TONES: Record<Doc["state"], string> = {
  ready: "green",
  processing: "blue",
  stale: "amber",
  needs_classification: "amber",
  unsupported: "",
  failed: "red",
};

export function reasonOf(doc: Doc): string | undefined {
  if (doc.state === "stale") return "It has waited for more than ten minutes.";
  if (doc.state === "unsupported") return "Files of this type are stored, but not read.";
  if (canRetry(doc)) return sentence(doc.error?.message ?? "no title could be found");
}

export function StatePill({ doc }: { doc: Doc }): VNode {
  return (
    <span class={`pill ${TONES[doc.state]}`}>
      {doc.state === "processing" && <LoaderCircle class="spin" size={12} aria-hidden />}
      {STATE_NAMES[doc.state]}
    </span>
  );
}

export function RetryButton({ doc }: { doc: Doc }): VNode | null {
  const me = useMe();
  const [password, setPassword] = useState<string | null>(null);
  if (!canRetry(doc) || !mayChange(me, doc) || doc.deleted_at) return null;
  if (doc.error?.category !== "password_required") {
    return (
      <Button small icon={RotateCw} onClick={() => retry([doc])}>
        Retry
      </Button>
    );
  }
  return (
    <>
      <Button small icon={KeyRound} onClick={() => setPassword("")}>
        Unlock
      </Button>
      {password !== null && (
        <FormDialog
          title={`Unlock ${titleOf(doc)}`}
          action="Unlock"
          close={() => setPassword(null)}
          submit={async () => documentsChanged([await reprocess(doc, password)])}
        >
          <Field
            label="The file's password"
            type="password"
            autocomplete="off"
            required
            value={password}
            set={setPassword}
          />
        </FormDialog>
      )}
    </>
  );
}
