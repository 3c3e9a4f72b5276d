// The team's people.

import { queryOptions, useQuery } from "@tanstack/preact-query";
import { Link2, Pencil, Plus, Users as People } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { ownLink } from "../api/address";
import { api, refetch, reply } from "../api/client";
import type { Got } from "../api/types";
import { levelName, levelsUpTo } from "../auth/levels";
import { useMe } from "../auth/me";
import { session } from "../auth/session";
import { Button, IconButton } from "../ui/Button";
import { Dialog, FormDialog } from "../ui/Dialog";
import { Choice, Field, Tick, useValues } from "../ui/Form";
import { fromNow } from "../ui/format";
import { Section, Table } from "../ui/layout";
import { Secret } from "../ui/Secret";
import { Empty, Loaded } from "../ui/states";
import { about } from "../vault/actions";

type User = Got<"/users/{id}">;

export const usersQuery = queryOptions({
  queryKey: ["users"],
  queryFn: async () => (await reply(api.GET("/users"))).items,
});
export const nameOf = (user: User): string => user.name ?? user.email ?? user.id;

export function Users(): VNode {
  const me = useMe();
  const users = useQuery(usersQuery);
  const [editing, setEditing] = useState<User | "new" | null>(null);
  const [invitation, setInvitation] = useState<{ user: User; url: string; expires_at: string } | null>(null);
  // Someone who signed in through an issuer cannot make the vault's own links.
  const mayInvite = !session.value?.provider;
  const invite = async (user: User): Promise<void> =>
    setInvitation({ user, ...(await reply(api.POST("/auth/codes", { body: { user: user.email } }))) });
  return (
    <Section
      title="Users"
      about="A person sees the documents at or below their level."
      action={
        <Button icon={Plus} onClick={() => setEditing("new")}>
          New user
        </Button>
      }
    >
      <Loaded query={users}>
        {(items) =>
          items.length === 0 ? (
            <Empty icon={People} title="Only you so far">
              <p>Add a user, then send them a sign-in link.</p>
            </Empty>
          ) : (
            <Table
              label="Users"
              rows={items}
              id={({ id }) => id}
              columns={[
                {
                  name: "User",
                  class: "main",
                  cell: (user) => (
                    <>
                      <p class="clip">
                        <strong>{nameOf(user)}</strong>
                      </p>
                      <p class="clip small muted">{user.name && user.email}</p>
                      <p class="small muted narrow-only">
                        {user.active ? `Level ${levelName(user.level)}` : "Deactivated"}
                      </p>
                    </>
                  ),
                },
                {
                  name: "Level",
                  class: "wide-only",
                  cell: (user) => (user.active ? levelName(user.level) : <span class="pill">Deactivated</span>),
                },
                {
                  name: "Added",
                  class: "wide-only muted",
                  cell: (user) => user.created_at && fromNow(user.created_at),
                },
                {
                  name: "Actions",
                  header: null,
                  cell: (user) =>
                    user.level <= me.level && (
                      <div class="row end">
                        {mayInvite && user.active && user.email && (
                          <IconButton
                            icon={Link2}
                            label={`Make a sign-in link for ${nameOf(user)}`}
                            onClick={() => invite(user)}
                          />
                        )}
                        <IconButton icon={Pencil} label={`Edit ${nameOf(user)}`} onClick={() => setEditing(user)} />
                      </div>
                    ),
                },
              ]}
            />
          )
        }
      </Loaded>
      {editing && <UserForm user={editing === "new" ? undefined : editing} close={() => setEditing(null)} />}
      {invitation && (
        <Dialog title={`Sign-in link for ${nameOf(invitation.user)}`} close={() => setInvitation(null)}>
          <Secret
            label="Sign-in link"
            value={ownLink(invitation.url)}
            note={`It works once, and expires ${fromNow(invitation.expires_at)}.`}
          />
        </Dialog>
      )}
    </Section>
  );
}

function UserForm({ user, close }: { user?: User; close: () => void }): VNode {
  const me = useMe();
  const [{ email, name, level, active }, field] = useValues({
    email: "",
    name: user?.name ?? "",
    level: String(user?.level ?? 5),
    active: user?.active ?? true,
  });
  async function submit(): Promise<void> {
    // Sending a level, even the same one, would take it out of the issuer's hands.
    const newLevel = Number(level) === user?.level ? undefined : Number(level);
    if (user) await api.PATCH("/users/{id}", { ...about(user), body: { name, level: newLevel, active } });
    else await api.POST("/users", { body: { email, name: name || undefined, level: newLevel } });
    refetch("users", "me");
  }
  return (
    <FormDialog title={user ? nameOf(user) : "New user"} action={user ? "Save" : "Add"} close={close} submit={submit}>
      {!user && <Field label="Mail address" type="email" required {...field("email")} />}
      <Field label="Name" {...field("name")} />
      <Choice label="Level" of={levelsUpTo(me.level)} {...field("level")} />
      {user && <Tick label="May sign in and use their keys" {...field("active")} />}
    </FormDialog>
  );
}
