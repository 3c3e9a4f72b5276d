// API keys.

import { useQuery } from "@tanstack/preact-query";
import { KeyRound, Plus } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { api, refetch, reply } from "../api/client";
import type { Got } from "../api/types";
import { levelName, levelsUpTo } from "../auth/levels";
import { useMe } from "../auth/me";
import { Button } from "../ui/Button";
import { confirmed, Dialog, FormDialog } from "../ui/Dialog";
import { Choice, Field, Tick, useValues } from "../ui/Form";
import { fromNow, named } from "../ui/format";
import { Section, Table } from "../ui/layout";
import { Secret } from "../ui/Secret";
import { Empty, Loaded } from "../ui/states";
import { about } from "../vault/actions";

type Key = Got<"/keys">["items"][number];

const LIFETIMES = [
  ["30", "30 days"],
  ["90", "90 days"],
  ["365", "A year"],
  ["", "Until revoked"],
] as const;

async function revoke(key: Key): Promise<void> {
  const consequence = "Whatever uses it stops working at once, and so does any session that was started with it.";
  if (!(await confirmed({ title: `Revoke ${key.name ?? "this key"}?`, consequence, action: "Revoke" }))) return;
  await api.DELETE("/keys/{id}", about(key));
  refetch("keys");
}

function standing(key: Key): VNode {
  if (key.revoked_at) return <span class="pill">Revoked</span>;
  if (key.expires_at && Date.parse(key.expires_at) < Date.now()) return <span class="pill">Expired</span>;
  return (
    <Button small tone="danger" onClick={() => revoke(key)}>
      Revoke
    </Button>
  );
}

export function Keys(): VNode {
  const me = useMe();
  const keys = useQuery({ queryKey: ["keys"], queryFn: () => reply(api.GET("/keys")) });
  const [isAdding, setAdding] = useState(false);
  const [made, setMade] = useState("");
  return (
    <Section
      title="API keys"
      about="For the command line, scripts and other programs."
      action={
        me.admin && (
          <Button icon={Plus} onClick={() => setAdding(true)}>
            New key
          </Button>
        )
      }
    >
      <Loaded query={keys}>
        {({ items }) =>
          items.length === 0 ? (
            <Empty icon={KeyRound} title="No keys yet">
              <p>{me.admin ? "Make one for each program that uses the vault." : "Ask an admin if you need one."}</p>
            </Empty>
          ) : (
            <Table
              label="API keys"
              rows={items}
              id={({ id }) => id}
              columns={[
                {
                  name: "Key",
                  class: "main",
                  cell: (key) => (
                    <>
                      <p class="clip">
                        <strong>{key.name ?? key.id}</strong>
                      </p>
                      <p class="clip small muted">{key.user}</p>
                    </>
                  ),
                },
                { name: "Level", cell: ({ level }) => levelName(level) },
                { name: "Scopes", class: "wide-only muted", cell: ({ scopes }) => scopes.join(", ") },
                { name: "Made", class: "wide-only muted", cell: (key) => fromNow(key.created_at) },
                {
                  name: "Expires",
                  class: "wide-only muted",
                  cell: (key) => (key.expires_at ? fromNow(key.expires_at) : "never"),
                },
                { name: "Standing", header: null, class: "number", cell: standing },
              ]}
            />
          )
        }
      </Loaded>
      {isAdding && <NewKey close={() => setAdding(false)} show={setMade} />}
      {made && (
        <Dialog title="The new key" close={() => setMade("")}>
          <Secret label="API key" value={made} note="Copy it now: it is not shown again." />
        </Dialog>
      )}
    </Section>
  );
}

function NewKey({ close, show }: { close: () => void; show: (key: string) => void }): VNode {
  const me = useMe();
  const [values, field] = useValues({
    name: "",
    user: me.email ?? "",
    level: "5",
    days: "90",
    read: true,
    write: true,
    chat: true,
    admin: false,
  });
  async function submit(): Promise<void> {
    const { name, user, level, days } = values;
    const expires_at = days ? new Date(Date.now() + Number(days) * 86_400_000).toISOString() : undefined;
    const body = { name, user, level: Number(level), scopes: me.scopes.filter((scope) => values[scope]), expires_at };
    show((await reply(api.POST("/keys", { body }))).key);
    refetch("keys", "users");
  }
  return (
    <FormDialog title="New key" action="Create" close={close} submit={submit}>
      <Field label="Name" required placeholder="What will use it" {...field("name")} />
      <Field label="User's mail address" type="email" required {...field("user")} />
      <div class="pair">
        <Choice label="Level" of={levelsUpTo(me.level)} {...field("level")} />
        <Choice label="It lasts" of={LIFETIMES} {...field("days")} />
      </div>
      <fieldset>
        <legend>Scopes</legend>
        <div class="pair">
          {me.scopes.map((scope) => (
            <Tick key={scope} label={named(scope)} {...field(scope)} />
          ))}
        </div>
      </fieldset>
    </FormDialog>
  );
}
