// Queue items: how their statuses look, and what can be done to some at once.

import { api, refetch, reply } from "../api/client";
import { sentence } from "../api/errors";
import type { Got } from "../api/types";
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
  run: (itemIds: string[]) => Promise<unknown>;
}

async function bulk(action: "hold" | "unhold" | "remove" | "replace" | "delete", itemIds: string[]): Promise<void> {
  report(await reply(api.POST(`/manageQueue/bulk/${action}`, { body: { itemIds } })));
}

function report({ count: changed, skipped }: { count: number; skipped: { reason: string }[] }): void {
  const left = skipped[0] ? ` Skipped ${skipped.length}: ${sentence(skipped[0].reason)}` : "";
  tell(`Changed ${count(changed, "item")}.${left}`, left ? { failed: true } : undefined);
}

async function setStatus(newStatus: Status, itemIds: string[]): Promise<void> {
  report(
    await reply(
      api.POST("/manageQueue/bulk/status", { body: { itemIds, newStatus, resetAttempts: newStatus === "pending" } }),
    ),
  );
}

export const ACTIONS: Action[] = [
  {
    name: "Run now",
    from: ["pending"],
    run: (queueIds) => api.POST("/manageQueue/process-background", { body: { queueIds } }),
  },
  { name: "Retry", from: ["failed", "expired", "cancelled"], run: (ids) => setStatus("pending", ids) },
  { name: "Hold", from: ["pending", "failed", "expired"], run: (ids) => bulk("hold", ids) },
  { name: "Release", from: ["held"], run: (ids) => bulk("unhold", ids) },
  { name: "Cancel", from: ["pending", "submitted", "held"], run: (ids) => setStatus("cancelled", ids) },
  { name: "Fetch again", from: ["completed"], run: (ids) => bulk("replace", ids) },
  {
    name: "Delete from the vault",
    from: ["completed"],
    danger: true,
    async run(ids) {
      const title = `Delete the documents of ${count(ids.length, "source")}?`;
      if (await confirmed({ title, consequence: "They will no longer be found or cited.", action: "Delete" }))
        await bulk("delete", ids);
    },
  },
  {
    name: "Remove",
    from: ["pending", "completed", "failed", "expired", "held", "cancelled", "deleted"],
    danger: true,
    async run(ids) {
      const title = `Remove ${count(ids.length, "item")} from the queue?`;
      if (await confirmed({ title, consequence: "Documents that they added stay in the vault.", action: "Remove" }))
        await bulk("remove", ids);
    },
  },
];

export async function perform({ from, run }: Action, items: Item[]): Promise<void> {
  await run(items.filter(({ status }) => from.includes(status)).map(({ id }) => id)).finally(() => refetch("queue"));
}
