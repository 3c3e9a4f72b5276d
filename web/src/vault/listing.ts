// The documents that match some filters, loaded as far as a person has scrolled and kept up to date where they look.

import { batch, signal } from "@preact/signals";
import { api, queries, refetch, reply } from "../api/client";
import type { Doc } from "../api/types";
import type { Filters } from "./filters";

const LARGEST_PAGE = 200;
const FIRST_PAGE = 60;
const REMEMBERED_LISTINGS = 8;

export class Listing {
  /** The newest first, which is also the falling order of their ids. */
  readonly items = signal<Doc[]>([]);
  /** Undefined before the first page, and null after the last. */
  readonly cursor = signal<string | null | undefined>(undefined);
  readonly error = signal<unknown>(null);
  scrollTop = 0;
  private work: Promise<unknown> = Promise.resolve();

  constructor(readonly filters: Filters) {}

  more(): Promise<void> {
    const cursor = this.cursor.peek();
    return this.inTurn(async () => {
      if (cursor !== null && cursor === this.cursor.peek()) await this.read(cursor, cursor ? LARGEST_PAGE : FIRST_PAGE);
    });
  }

  async all(): Promise<Doc[]> {
    do await this.more();
    while (this.cursor.peek() !== null && !this.error.peek());
    return this.items.peek();
  }

  /** One request, however long the list has grown. */
  refresh(first: number, end: number): Promise<void> {
    const limit = Math.min(LARGEST_PAGE, Math.max(FIRST_PAGE, end - first));
    return this.inTurn(() => this.read(this.items.peek()[first - 1]?.id, limit));
  }

  private inTurn(task: () => Promise<void>): Promise<void> {
    return (this.work = this.work.then(task).catch((error: unknown) => void (this.error.value = error)));
  }

  /** Replaces the stretch of the list that follows `after` with what the server has there now. */
  private async read(after: string | undefined, limit: number): Promise<void> {
    const page = await reply(api.GET("/documents", { params: { query: { ...this.filters, cursor: after, limit } } }));
    const [known, next] = [this.items.peek(), page.next_cursor ?? null];
    // If the page ends among documents that are new here, there may be more between it and the old ones.
    const joinsUp = next !== null && known.some(({ id }) => id === page.items.at(-1)?.id);
    const older = joinsUp ? known.filter(({ id }) => id < next) : [];
    const stamps = new Map(known.map((doc) => [doc.id, doc.updated_at]));
    if (page.items.some((doc) => stamps.has(doc.id) && stamps.get(doc.id) !== doc.updated_at)) noteChange();
    batch(() => {
      this.items.value = [...known.filter(({ id }) => after && id >= after), ...page.items, ...older];
      if (!older.length) this.cursor.value = next;
      this.error.value = null;
    });
  }
}

/** Kept so that coming back from a document finds the list as it was left. */
const listings = new Map<string, Listing>();

export function listingOf(filters: Filters): Listing {
  const key = JSON.stringify(filters);
  const listing = listings.get(key) ?? new Listing(filters);
  listings.delete(key);
  listings.set(key, listing);
  for (const oldest of [...listings.keys()].slice(0, -REMEMBERED_LISTINGS)) listings.delete(oldest);
  return listing;
}

/** Counts what this tab has done to the vault, so that a list can look again without waiting for its turn. */
export const changes = signal(0);

let recount: ReturnType<typeof setTimeout> | undefined;

/** Counting tags reads every document, so it waits until a run of changes is over. */
function noteChange(): void {
  clearTimeout(recount);
  recount = setTimeout(() => refetch("facets", "search"), 2_000);
}

export function documentsChanged(docs: Doc[] = [], { erased = false } = {}): void {
  const byId = new Map(docs.map((doc) => [doc.id, doc]));
  for (const { items, filters } of docs.length ? listings.values() : []) {
    items.value = items.peek().flatMap((old) => {
      const doc = byId.get(old.id);
      return !doc ? old : !erased && Boolean(doc.deleted_at) === filters.trashed ? doc : [];
    });
  }
  for (const doc of docs) {
    if (erased || doc.deleted_at) queries.removeQueries({ queryKey: ["document", doc.id], type: "inactive" });
    else queries.setQueryData(["document", doc.id], doc);
  }
  changes.value++;
  noteChange();
}
