// A person's conversations, the last used first.

import { queryOptions, useQuery } from "@tanstack/preact-query";
import { Pencil, SquarePen, Trash2 } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Link, useLocation } from "wouter-preact";
import { api, reply } from "../api/client";
import { IconButton } from "../ui/Button";
import { confirmed, FormDialog } from "../ui/Dialog";
import { Field } from "../ui/Form";
import { Loaded } from "../ui/states";
import { threadOf } from "./thread";

export const conversationsQuery = queryOptions({
  queryKey: ["conversations"],
  queryFn: async () => (await reply(api.GET("/chat"))).items,
});

function period(iso: string): string {
  const days = Math.ceil((new Date().setHours(0, 0, 0, 0) - Date.parse(iso)) / 86_400_000);
  return days <= 0 ? "Today" : days === 1 ? "Yesterday" : days <= 7 ? "Last 7 days" : "Earlier";
}

export function History({ current, chosen }: { current?: string; chosen?: () => void }): VNode {
  const conversations = useQuery(conversationsQuery);
  const [, navigate] = useLocation();
  const [renaming, setRenaming] = useState<{ id: string; title: string } | null>(null);
  async function remove(id: string, title: string): Promise<void> {
    const consequence = `“${title}” is deleted for good, with any files that were attached to it.`;
    if (!(await confirmed({ title: "Delete this chat?", consequence, action: "Delete" }))) return;
    await threadOf(id).remove();
    if (id === current) navigate("/chat");
  }
  return (
    <nav class="history" aria-label="Chats">
      <Link class="button" href="/chat" onClick={chosen}>
        <SquarePen size={16} aria-hidden /> New chat
      </Link>
      <Loaded query={conversations}>
        {(items) =>
          items.length === 0 ? (
            <p class="muted small period">Your chats will be kept here.</p>
          ) : (
            [...Map.groupBy(items, ({ updated_at }) => period(updated_at))].map(([name, group]) => (
              <div key={name}>
                <p class="muted small period">{name}</p>
                <ul aria-label={name}>
                  {group.map(({ session_id: id, title }) => (
                    <li key={id}>
                      <Link
                        class="clip"
                        href={`/chat/${id}`}
                        title={title}
                        aria-current={id === current ? "page" : undefined}
                        onClick={chosen}
                      >
                        {title}
                      </Link>
                      <IconButton
                        small
                        icon={Pencil}
                        label={`Rename ${title}`}
                        onClick={() => setRenaming({ id, title })}
                      />
                      <IconButton small icon={Trash2} label={`Delete ${title}`} onClick={() => remove(id, title)} />
                    </li>
                  ))}
                </ul>
              </div>
            ))
          )
        }
      </Loaded>
      {renaming && (
        <FormDialog
          title="Rename this chat"
          action="Rename"
          close={() => setRenaming(null)}
          submit={() => threadOf(renaming.id).rename(renaming.title)}
        >
          <Field
            label="Title"
            required
            maxLength={80}
            value={renaming.title}
            set={(title) => setRenaming({ ...renaming, title })}
          />
        </FormDialog>
      )}
    </nav>
  );
}
