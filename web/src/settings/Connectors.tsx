// Fathom and Help Scout, and how the queue treats what arrives.

import { useQuery } from "@tanstack/preact-query";
import { RefreshCw } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { apiRoot } from "../api/address";
import { api, refetch, reply } from "../api/client";
import type { ConnectorSetup, Got } from "../api/types";
import { AUDIENCES } from "../auth/levels";
import { Button } from "../ui/Button";
import { confirmed, FormDialog } from "../ui/Dialog";
import { Choice, Field, Tick, useValues } from "../ui/Form";
import { dotted, fromNow, named } from "../ui/format";
import { Facts, Section } from "../ui/layout";
import { Secret } from "../ui/Secret";
import { Loaded, Problem } from "../ui/states";
import { complain } from "../ui/toasts";

type Connector = Got<"/connectors">["items"][number];
type Credential = Exclude<keyof ConnectorSetup, "collection" | "access_level">;

const SERVICES: Record<Connector["name"], { title: string; about: string; credentials: [Credential, string][] }> = {
  fathom: {
    title: "Fathom",
    about: "Meeting transcripts and summaries",
    credentials: [
      ["webhook_secret", "Webhook secret"],
      ["api_key", "API key"],
    ],
  },
  helpscout: {
    title: "Help Scout",
    about: "Support conversations",
    credentials: [
      ["webhook_secret", "Webhook secret"],
      ["app_id", "App ID"],
      ["app_secret", "App secret"],
    ],
  },
};

const changed = (): void => refetch("connectors");

export function Connectors(): VNode {
  const connectors = useQuery({
    queryKey: ["connectors"],
    queryFn: () => reply(api.GET("/connectors")),
    refetchInterval: ({ state }) =>
      state.data?.items.some(({ sync }) => sync?.state === "running" || sync?.state === "waiting") === true && 3_000,
  });
  return (
    <>
      <Loaded query={connectors}>
        {({ items }) => (
          <div class="panels">
            {items.map((connector) => (
              <Service key={connector.name} connector={connector} />
            ))}
          </div>
        )}
      </Loaded>
      <QueueRules />
    </>
  );
}

function Service({ connector }: { connector: Connector }): VNode {
  const { name, configured, sync } = connector;
  const { title, about } = SERVICES[name];
  const [isEditing, setEditing] = useState(false);
  const params = { path: { service: name } };
  async function disconnect(): Promise<void> {
    const consequence = "Its secrets are forgotten. The documents that it added stay.";
    if (!(await confirmed({ title: `Disconnect ${title}?`, consequence, action: "Disconnect" }))) return;
    await api.DELETE("/connectors/{service}", { params }).then(changed);
  }
  return (
    <div class="panel">
      <Section
        title={title}
        about={about}
        action={<span class={configured ? "pill green" : "pill"}>{configured ? "Connected" : "Not connected"}</span>}
      >
        <Secret
          label={`${title}'s webhook address`}
          value={new URL(`.${connector.webhook_path}`, apiRoot).href}
          note={`Give ${title} this address for its webhook.`}
        />
        {configured && (
          <Facts
            of={[
              ["Collection", connector.collection],
              ["Last webhook", connector.last_webhook_at ? fromNow(connector.last_webhook_at) : "None yet"],
              [
                "Last sync",
                sync
                  ? dotted(named(sync.state), fromNow(sync.started_at), `${sync.queued} of ${sync.seen} queued`)
                  : "None yet",
              ],
            ]}
          />
        )}
        <Problem error={sync?.error} />
        <div class="row wrap">
          <Button onClick={() => setEditing(true)}>{configured ? "Change" : "Connect"}</Button>
          {connector.has_credentials && (
            <Button icon={RefreshCw} onClick={() => api.POST("/sync/{service}", { params, body: {} }).then(changed)}>
              Sync now
            </Button>
          )}
          {configured && (
            <Button tone="danger" onClick={disconnect}>
              Disconnect
            </Button>
          )}
        </div>
      </Section>
      {isEditing && <ServiceForm connector={connector} close={() => setEditing(false)} />}
    </div>
  );
}

function ServiceForm({ connector, close }: { connector: Connector; close: () => void }): VNode {
  const { name, collection, access_level } = connector;
  const { title, credentials } = SERVICES[name];
  const [values, field] = useValues({
    webhook_secret: "",
    api_key: "",
    app_id: "",
    app_secret: "",
    collection: collection ?? "",
    level: String(access_level ?? 0),
  });
  const isStored = (credential: Credential): boolean =>
    credential === "webhook_secret" ? connector.has_webhook_secret : connector.has_credentials;
  function submit(): Promise<void> {
    const secrets = Object.fromEntries(
      credentials.map(([credential]) => [credential, values[credential].trim() || undefined]),
    );
    const body = { ...secrets, collection: values.collection, access_level: Number(values.level) };
    return api.PUT("/connectors/{service}", { params: { path: { service: name } }, body }).then(changed);
  }
  return (
    <FormDialog title={title} action="Save" close={close} submit={submit}>
      {credentials.map(([credential, label]) => (
        <Field
          key={credential}
          label={label}
          type="password"
          autocomplete="off"
          placeholder={isStored(credential) ? "Stored. Type to replace it" : ""}
          {...field(credential)}
        />
      ))}
      <div class="pair">
        <Field label="Collection" {...field("collection")} />
        <Choice label="Who may see its documents" of={AUDIENCES} {...field("level")} />
      </div>
    </FormDialog>
  );
}

function QueueRules(): VNode {
  const settings = useQuery({
    queryKey: ["queue", "settings"],
    queryFn: () => reply(api.GET("/manageQueue/settings")),
  });
  const setter = (name: "auto_process" | "members_may_skip_moderation") => (value: boolean) =>
    void api
      .PATCH("/manageQueue/settings", { body: { [name]: value } })
      .catch(complain)
      .then(() => settings.refetch());
  return (
    <div class="panel">
      <Section title="The queue" about="For the sources that people and programs submit.">
        <Loaded query={settings}>
          {({ auto_process, members_may_skip_moderation }) => (
            <>
              <Tick label="Start pending items by themselves" value={auto_process} set={setter("auto_process")} />
              <Tick
                label="Let members skip moderation"
                value={members_may_skip_moderation}
                set={setter("members_may_skip_moderation")}
              />
            </>
          )}
        </Loaded>
      </Section>
    </div>
  );
}
