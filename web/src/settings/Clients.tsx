// The clients that a question can name.

import { useQuery } from "@tanstack/preact-query";
import { Building2, Pencil, Plus, Trash2 } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Link } from "wouter-preact";
import { api, refetch, reply } from "../api/client";
import type { Got } from "../api/types";
import { useMe } from "../auth/me";
import { Button, IconButton } from "../ui/Button";
import { confirmed, FormDialog } from "../ui/Dialog";
import { Field, useValues, Words } from "../ui/Form";
import { Section, Table } from "../ui/layout";
import { withChanges } from "../ui/query";
import { Empty, Loaded } from "../ui/states";
import { about } from "../vault/actions";

type Client = Got<"/clients/{id}">;

async function remove(client: Client): Promise<void> {
  const consequence = "Its documents keep its name, but a question can no longer pick it out.";
  if (!(await confirmed({ title: `Remove ${client.name}?`, consequence, action: "Remove" }))) return;
  await api.DELETE("/clients/{id}", about(client));
  refetch("clients");
}

export function Clients(): VNode {
  const { admin } = useMe();
  const clients = useQuery({ queryKey: ["clients"], queryFn: () => reply(api.GET("/clients")) });
  const [editing, setEditing] = useState<Client | "new" | null>(null);
  return (
    <Section
      title="Clients"
      about="A question that names a client is answered from that client's documents."
      action={
        admin && (
          <Button icon={Plus} onClick={() => setEditing("new")}>
            New client
          </Button>
        )
      }
    >
      <Loaded query={clients}>
        {({ items }) =>
          items.length === 0 ? (
            <Empty icon={Building2} title="No clients yet">
              <p>{admin ? "Add one, with the other names that people call it by." : "An admin can add them."}</p>
            </Empty>
          ) : (
            <Table
              label="Clients"
              rows={items}
              id={({ id }) => id}
              columns={[
                {
                  name: "Client",
                  class: "main",
                  cell: ({ name, aliases }) => (
                    <>
                      <p class="clip">
                        <Link class="plain" href={`/${withChanges({ client: name }, "")}`}>
                          <strong>{name}</strong>
                        </Link>
                      </p>
                      {aliases.length > 0 && <p class="clip small muted">Also {aliases.join(", ")}</p>}
                    </>
                  ),
                },
                admin && {
                  name: "Actions",
                  header: null,
                  cell: (client) => (
                    <div class="row end">
                      <IconButton icon={Pencil} label={`Edit ${client.name}`} onClick={() => setEditing(client)} />
                      <IconButton icon={Trash2} label={`Remove ${client.name}`} onClick={() => remove(client)} />
                    </div>
                  ),
                },
              ]}
            />
          )
        }
      </Loaded>
      {editing && <ClientForm client={editing === "new" ? undefined : editing} close={() => setEditing(null)} />}
    </Section>
  );
}

function ClientForm({ client, close }: { client?: Client; close: () => void }): VNode {
  const [body, field] = useValues({ name: client?.name ?? "", aliases: client?.aliases ?? [] });
  async function submit(): Promise<void> {
    await (client ? api.PATCH("/clients/{id}", { ...about(client), body }) : api.POST("/clients", { body }));
    refetch("clients");
  }
  return (
    <FormDialog title={client?.name ?? "New client"} action={client ? "Save" : "Add"} close={close} submit={submit}>
      <Field label="Name" required maxLength={128} {...field("name")} />
      <Words label="Other names" {...field("aliases")} />
    </FormDialog>
  );
}
