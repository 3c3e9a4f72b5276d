// The queue's items, with statistics, filters and actions on several at once.

import { keepPreviousData, useQuery } from "@tanstack/preact-query";
import { Globe, X } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { api, reply } from "../api/client";
import { sentence } from "../api/errors";
import { useMe } from "../auth/me";
import { Button, IconButton } from "../ui/Button";
import { Picker, SearchBox } from "../ui/Form";
import { count, fromNow, moment, named } from "../ui/format";
import { Figures, Table } from "../ui/layout";
import { useAddressQuery, useTypedQuery } from "../ui/query";
import { Empty, Loaded } from "../ui/states";
import { useFacets } from "../vault/filters";
import { ItemDetails } from "./ItemDetails";
import { ACTIONS, isMoving, type Item, perform, type Status, STATUS_TONES } from "./items";

const PAGE = 50;

export function Sources(): VNode {
  const me = useMe();
  const [params, change] = useAddressQuery();
  const typed = useTypedQuery("search");
  const collections = useFacets()?.collections ?? [];
  const [status, search, table_name, user_id] = ["status", "search", "collection", "by"].map(
    (name) => params.get(name) ?? undefined,
  );
  const filters = { status: status as Status | undefined, search, table_name, user_id };
  const [paging, setPaging] = useState({ of: "", offset: 0 });
  const offset = paging.of === JSON.stringify(filters) ? paging.offset : 0;
  const turn = (by: number) => () => setPaging({ of: JSON.stringify(filters), offset: offset + by });
  const page = useQuery({
    queryKey: ["queue", "items", filters, offset],
    queryFn: () =>
      reply(api.GET("/manageQueue/items-summary", { params: { query: { ...filters, limit: PAGE, offset } } })),
    placeholderData: keepPreviousData,
    refetchInterval: ({ state }) =>
      state.data?.items.some(isMoving)
        ? 1_500
        : state.data?.items.some(({ status }) => status === "pending")
          ? 3_000
          : 20_000,
  });
  const bound = (name: string) => ({
    value: params.get(name) ?? "",
    set: (value: string) => change({ [name]: value }),
  });
  return (
    <>
      <Statistics collection={table_name} stamp={page.data?.items.map((item) => item.status).join()} />
      <div class="row wrap toolbar">
        <SearchBox label="Search addresses and titles" {...typed} />
        <Picker
          label="Status"
          any="Status"
          of={Object.keys(STATUS_TONES).map((name) => [name, named(name)])}
          {...bound("status")}
        />
        {collections.length > 0 && (
          <Picker
            label="Collection"
            any="Collection"
            of={collections.map(({ name }) => [name, name])}
            {...bound("collection")}
          />
        )}
        {me.admin && <Picker label="Added by" any="Added by anyone" of={[["mine", "Added by me"]]} {...bound("by")} />}
      </div>
      <Loaded query={page}>
        {({ items, total }) =>
          total === 0 ? (
            <Empty icon={Globe} title={Object.values(filters).some(Boolean) ? "No item matches" : "The queue is empty"}>
              <p>Add a URL, and its page or file is fetched, read and filed like any upload.</p>
            </Empty>
          ) : (
            <Items items={items}>
              <div class="row">
                <span class="muted small grow">
                  {total > PAGE
                    ? `${offset + 1}–${offset + items.length} of ${total.toLocaleString()}`
                    : count(total, "item")}
                </span>
                {offset > 0 && <Button onClick={turn(-PAGE)}>Newer</Button>}
                {offset + PAGE < total && <Button onClick={turn(PAGE)}>Older</Button>}
              </div>
            </Items>
          )
        }
      </Loaded>
    </>
  );
}

/** They are counted again whenever the `stamp` of the items in view changes. */
function Statistics({ collection, stamp }: { collection?: string; stamp?: string }): VNode {
  const stats = useQuery({
    queryKey: ["queue", "stats", collection, stamp],
    queryFn: () => reply(api.GET("/manageQueue/stats", { params: { query: { table_name: collection } } })),
    placeholderData: keepPreviousData,
    enabled: stamp !== undefined,
    gcTime: 0,
  });
  return (
    <Loaded query={stats}>
      {({ pending, submitted, processing, held, completed, failed, expired, avgQueueToCompletionSeconds: seconds }) => (
        <Figures
          of={[
            ["Waiting", (pending + submitted).toLocaleString()],
            ["Running", processing.toLocaleString()],
            ["Held", held.toLocaleString()],
            ["Completed", completed.toLocaleString()],
            ["Failed", (failed + expired).toLocaleString()],
            ["Mean time", typeof seconds === "number" ? `${seconds.toFixed(1)} s` : "–"],
          ]}
        />
      )}
    </Loaded>
  );
}

function Items({ items, children }: { items: Item[]; children: VNode }): VNode {
  const [ticked, setTicked] = useState<string[]>([]);
  const [opened, setOpened] = useState<string | null>(null);
  const chosen = items.filter(({ id }) => ticked.includes(id));
  const hasAll = chosen.length === items.length;
  const titleOf = (item: Item): string => item.source_title || item.source_url;
  const toggle = ({ id }: Item): void =>
    setTicked(ticked.includes(id) ? ticked.filter((other) => other !== id) : [...ticked, id]);
  return (
    <>
      <Table
        label="Queue items"
        rows={items}
        id={({ id }) => id}
        columns={[
          {
            name: "Selected",
            header: (
              <input
                type="checkbox"
                aria-label="Select all"
                checked={hasAll}
                onChange={() => setTicked(hasAll ? [] : items.map(({ id }) => id))}
              />
            ),
            cell: (item) => (
              <input
                type="checkbox"
                aria-label={`Select ${titleOf(item)}`}
                checked={ticked.includes(item.id)}
                onChange={() => toggle(item)}
              />
            ),
          },
          {
            name: "Source",
            class: "main",
            cell: (item) => (
              <>
                <button class="opener clip" onClick={() => setOpened(item.id)}>
                  {titleOf(item)}
                </button>
                {item.error_message ? (
                  <p class="clip small failure">{sentence(item.error_message)}</p>
                ) : (
                  item.source_title && <p class="clip small muted">{item.source_url}</p>
                )}
              </>
            ),
          },
          { name: "Action", class: "wide-only muted", cell: (item) => named(item.action_type) },
          {
            name: "Attempts",
            class: "wide-only muted number",
            cell: (item) => `${item.attempts} of ${item.max_attempts}`,
          },
          {
            name: "Added",
            class: "wide-only muted",
            cell: (item) => <span title={moment(item.created_at)}>{fromNow(item.created_at)}</span>,
          },
          { name: "Status", cell: ({ status }) => <span class={`pill ${STATUS_TONES[status]}`}>{named(status)}</span> },
        ]}
      />
      {children}
      {chosen.length > 0 && (
        <section class="selection" aria-label="Selected items">
          <strong role="status">{chosen.length} selected</strong>
          {ACTIONS.filter(({ from }) => chosen.some(({ status }) => from.includes(status))).map((action) => (
            <Button
              key={action.name}
              small
              tone={action.danger ? "danger" : undefined}
              onClick={() => perform(action, chosen).then(() => setTicked([]))}
            >
              {action.name}
            </Button>
          ))}
          <IconButton icon={X} label="Clear the selection" onClick={() => setTicked([])} />
        </section>
      )}
      {opened && <ItemDetails id={opened} close={() => setOpened(null)} />}
    </>
  );
}
