// Actions on the ticked documents.

import { ArchiveRestore, Download, RotateCw, Tag, Trash2, X } from "lucide-preact";
import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Doc } from "../api/types";
import { mayChange, useMe } from "../auth/me";
import { Button, IconButton } from "../ui/Button";
import { FormDialog } from "../ui/Dialog";
import { useValues, Words } from "../ui/Form";
import { count } from "../ui/format";
import { canRetry, downloadAll, erase, restore, retag, retry, trash } from "./actions";
import { useFacets } from "./filters";
import type { Listing } from "./listing";
import type { Selection } from "./selection";

export function BulkBar({ listing, selection }: { listing: Listing; selection: Selection }): VNode | null {
  const me = useMe();
  const [isTagging, setTagging] = useState(false);
  const listed = listing.items.value;
  const docs = useMemo(() => listed.filter(({ id }) => selection.ids.has(id)), [listed, selection.ids]);
  if (!docs.length) return null;

  const own = docs.filter((doc) => mayChange(me, doc));
  const none = own.length === 0;
  const hasAll = docs.length === listed.length && listing.cursor.value === null;
  const thenClear = (act: (docs: Doc[]) => Promise<unknown>) => () => act(own).then(() => selection.set([]));
  return (
    <section class="selection" aria-label="Selected documents">
      <strong role="status">{docs.length.toLocaleString()} selected</strong>
      {own.length < docs.length && <span class="muted small">{own.length} yours to change</span>}
      {!hasAll && (
        <Button tone="quiet" onClick={async () => selection.set(await listing.all())}>
          Select all
        </Button>
      )}
      {listing.filters.trashed ? (
        <>
          <Button icon={ArchiveRestore} disabled={none} onClick={thenClear(restore)}>
            Restore
          </Button>
          <Button icon={Trash2} tone="danger" disabled={none} onClick={() => erase(own)}>
            Erase
          </Button>
        </>
      ) : (
        <>
          <Button icon={Tag} disabled={none} onClick={() => setTagging(true)}>
            <span class="label">Tag</span>
          </Button>
          <Button
            icon={RotateCw}
            disabled={!own.some(canRetry)}
            onClick={thenClear((all) => retry(all.filter(canRetry)))}
          >
            <span class="label">Retry</span>
          </Button>
          <Button icon={Download} onClick={() => downloadAll(docs)}>
            <span class="label">Download</span>
          </Button>
          <Button icon={Trash2} tone="danger" disabled={none} onClick={thenClear(trash)}>
            <span class="label">Delete</span>
          </Button>
        </>
      )}
      <IconButton icon={X} label="Clear the selection" onClick={() => selection.set([])} />
      {isTagging && <Tagging docs={own} close={() => setTagging(false)} />}
    </section>
  );
}

function Tagging({ docs, close }: { docs: Doc[]; close: () => void }): VNode {
  const [{ added, removed }, field] = useValues({ added: [] as string[], removed: [] as string[] });
  const facets = useFacets();
  return (
    <FormDialog
      title={`Tag ${count(docs.length, "document")}`}
      action="Apply"
      close={close}
      submit={() => retag(docs, added, removed)}
    >
      <Words label="Add tags" suggestions={facets?.tags.map(({ name }) => name)} {...field("added")} />
      <Words label="Remove tags" suggestions={[...new Set(docs.flatMap((doc) => doc.tags))]} {...field("removed")} />
    </FormDialog>
  );
}
