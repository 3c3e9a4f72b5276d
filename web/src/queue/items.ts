// Queue items: how their statuses look, and what can be done to some at once.

import { api, refetch, reply } from "../api/client";
import { sentence } from "../api/errors";
import type { Got, Schema } from "../api/types";
import { confirmed } from "../ui/Dialog";
import { count } from "../ui/format";
import { tell } from "../ui/toasts";

export type Item = Got<"/manageQueue/items-summary">["items"][number];
export type Status = Item["status"];

export const STATUS_TONES: Record<Status, string> = {
  pending: "",
  submitted: "blue",
  processing: "blue",
  completed: "green",
  failed: "red",
  expired: "red",
  held: "amber",
  cancelled: "",
  deleted: "",
};

export const isMoving = ({ status, retry_at }: Item): boolean =>
  status === "submitted" || status === "processing" || Boolean(retry_at);

export interface Action {
  name: string;
  /** The statuses for which it is offered. */
  from: Status[];
  danger?: boolean;
  /** False if the person thought better of it. */
  run: (itemIds: string[]) => Promise<Outcome | false>;
}

type Outcome = Pick<Schema["BulkOutcome"], "itemIds" | "skipped">;

function bulk(action: "hold" | "unhold" | "remove" | "replace" | "delete", itemIds: string[]): Promise<Outcome> {
  return reply(api.POST(`/manageQueue/bulk/${action}`, { body: { itemIds } }));
}

function setStatus(newStatus: Status, itemIds: string[]): Promise<Outcome> {
  const body = { itemIds, newStatus, resetAttempts: newStatus === "submitted" };
  return reply(api.POST("/manageQueue/bulk/status", { body }));
}

/** The bulk routes leave items pending, where they would wait for a second press. */
async function start({ itemIds, skipped }: Outcome): Promise<Outcome> {
  // Without ids the route would choose an item itself.
  if (!itemIds.length) return { itemIds, skipped };
  // An item that is not pending by now has started by itself.
  await api.POST("/manageQueue/process-background", { body: { queueIds: itemIds } });
  return { itemIds, skipped };
}

export const ACTIONS: Action[] = [
  {
    name: "Run now",
    from: ["pending"],
    async run(queueIds) {
      const { queue_ids, skipped } = await reply(api.POST("/manageQueue/process-background", { body: { queueIds } }));
      return { itemIds: queue_ids, skipped };
    },
  },
  { name: "Retry", from: ["failed", "expired", "cancelled"], run: (ids) => setStatus("submitted", ids) },
  { name: "Hold", from: ["pending", "failed", "expired"], run: (ids) => bulk("hold", ids) },
  { name: "Release", from: ["held"], run: (ids) => bulk("unhold", ids).then(start) },
  { name: "Cancel", from: ["pending", "submitted", "held"], run: (ids) => setStatus("cancelled", ids) },
  { name: "Fetch again", from: ["completed"], run: (ids) => bulk("replace", ids).then(start) },
  {
    name: "Delete from the vault",
    from: ["completed"],
    danger: true,
    async run(ids) {
      const title = `Delete the documents of ${count(ids.length, "source")}?`;
      const consequence = "They go to the trash, and will no longer be found or cited.";
      return (await confirmed({ title, consequence, action: "Delete" })) && bulk("delete", ids).then(start);
    },
  },
  {
    name: "Remove",
    from: ["pending", "completed", "failed", "expired", "held", "cancelled", "deleted"],
    danger: true,
    async run(ids) {
      const title = `Remove ${count(ids.length, "item")} from the queue?`;
      const consequence = "Documents that they added stay in the vault.";
      return (await confirmed({ title, consequence, action: "Remove" })) && bulk("remove", ids);
    },
  },
];

export async function perform({ from, run }: Action, items: Item[]): Promise<void> {
  const ids = items.filter(({ status }) => from.includes(status)).map(({ id }) => id);
  const outcome = await run(ids).finally(() => refetch("queue"));
  if (!outcome) return;
  const { itemIds, skipped } = outcome;
  const left = skipped[0] ? ` Skipped ${skipped.length}: ${sentence(skipped[0].reason)}` : "";
  tell(`Changed ${count(itemIds.length, "item")}.${left}`, left ? { failed: true } : undefined);
}
