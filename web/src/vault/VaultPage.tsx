// The vault, and its trash.

import { ArrowLeft, FolderUp, MessagesSquare, SearchX, Trash2, Upload } from "lucide-preact";
import type { VNode } from "preact";
import { useMemo, useRef } from "preact/hooks";
import { Link } from "wouter-preact";

import { useMe } from "../auth/me";
import { documentLink } from "../document/link";
import { Button } from "../ui/Button";
import { count } from "../ui/format";
import { useTitle } from "../ui/layout";
import { useAddressQuery, withChanges } from "../ui/query";
import { Empty } from "../ui/states";
import { BulkBar } from "./BulkBar";
import { FilterBar } from "./FilterBar";
import { type Filters, isFiltered, NO_FILTERS, readFilters } from "./filters";
import { Library } from "./Library";
import { listingOf } from "./listing";
import { Excerpt, quoteOf, usePassages } from "./matches";
import { choose, useDrop } from "./picking";
import { useSelection } from "./selection";
import { type Picked, upload } from "./uploads";
import "./vault.css";

const MAX_NEAR_MATCHES = 4;

export function VaultPage({ trashed }: { trashed: boolean }): VNode {
  const title = trashed ? "Trash" : "Vault";
  useTitle(title);
  const [params, change] = useAddressQuery();
  const wanted = useMemo(() => listingOf(readFilters(params, trashed)), [params, trashed]);
  // The last results stay until the next arrive, so that typing does not make the page flicker.
  const shown = useRef(wanted);
  if (wanted.cursor.value !== undefined || wanted.error.value) shown.current = wanted;
  else void wanted.more();
  const listing = shown.current;
  const { filters } = listing;
  const passages = usePassages(filters, "keyword");
  const selection = useSelection(listing);

  const mayAdd = useMe().scopes.includes("write") && !trashed;
  const add = (files: Picked[]): void => upload(files, { collection: filters.collection, client: filters.client });
  const isDropping = useDrop(mayAdd ? add : undefined);
  const docs = listing.items.value;
  const tally =
    listing.cursor.value === null ? count(docs.length, "document") : `${docs.length.toLocaleString()}+ documents`;
  const asTable = params.get("view") === "table";

  function nothing(): VNode {
    if (isFiltered(params)) {
      return (
        <Empty icon={SearchX} title="No document matches">
          <p>Try other words, or fewer filters.</p>
          <div class="row">
            <Button onClick={() => change(NO_FILTERS)}>Clear the search</Button>
            {filters.q && !trashed && (
              <Link class="button" href={`/chat${withChanges({ ask: filters.q }, "")}`}>
                <MessagesSquare size={16} aria-hidden /> Ask in chat
              </Link>
            )}
          </div>
        </Empty>
      );
    }
    if (trashed) {
      return (
        <Empty icon={Trash2} title="The trash is empty">
          <p>Documents that you delete wait here for 30 days, and can be restored.</p>
        </Empty>
      );
    }
    return (
      <Empty icon={Upload} title="Add your first documents">
        <p>Drop files or folders anywhere on this page. Each is read, filed and made searchable.</p>
        {mayAdd && <Button onClick={() => choose("files", add)}>Choose files</Button>}
      </Empty>
    );
  }

  return (
    <div class="vault">
      <div class="row page-header">
        {trashed && (
          <Link class="button quiet icon" href="/" aria-label="Back to the vault">
            <ArrowLeft size={16} aria-hidden />
          </Link>
        )}
        <h1>{title}</h1>
        <span class="muted clip grow tally" role="status">
          {docs.length > 0 && tally}
        </span>
        {!trashed && (
          <Link class="button quiet" href="/trash">
            <Trash2 size={16} aria-hidden /> <span class="label">Trash</span>
          </Link>
        )}
        {mayAdd && (
          <>
            <Button class="wide-only" icon={FolderUp} onClick={() => choose("folder", add)}>
              Add a folder
            </Button>
            <Button tone="primary" icon={Upload} onClick={() => choose("files", add)}>
              Add files
            </Button>
          </>
        )}
      </div>
      {trashed && docs.length > 0 && (
        <p class="muted small advice">Tick documents to restore them. What stays here is erased after 30 days.</p>
      )}
      <FilterBar filters={wanted.filters} asTable={asTable} />
      <BulkBar listing={listing} selection={selection} />
      <Library listing={listing} asTable={asTable} passages={passages} selection={selection}>
        {docs.length === 0 && nothing()}
        {docs.length === 0 && <NearMatches filters={filters} />}
      </Library>
      {isDropping && <div class="drop">Drop to add to the vault</div>}
    </div>
  );
}

/** Search also finds by meaning, in documents that lack some of the words. */
function NearMatches({ filters }: { filters: Filters }): VNode | null {
  const passages = usePassages(filters, "hybrid")?.slice(0, MAX_NEAR_MATCHES);
  if (filters.state || !passages?.length) return null;
  return (
    <section class="near">
      <h2>Closest in meaning</h2>
      <ul class="items">
        {passages.map((passage) => (
          <li key={passage.document_id}>
            <div class="grow">
              <Link href={documentLink(passage.document_id, passage.page, [quoteOf(passage)])}>
                {passage.title ?? passage.path}
              </Link>
              <p class="clip muted small">
                <Excerpt passage={passage} />
              </p>
            </div>
          </li>
        ))}
      </ul>
    </section>
  );
}
