// The models that can answer, and the team's policy on them.

import { queryOptions, useQuery } from "@tanstack/preact-query";
import { SlidersHorizontal } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { api, refetch, reply } from "../api/client";
import type { Got } from "../api/types";
import { useMe } from "../auth/me";
import { Button } from "../ui/Button";
import { FormDialog } from "../ui/Dialog";
import { Choice, type Options, useValues, Words } from "../ui/Form";
import { dotted, money } from "../ui/format";
import { Section, Table } from "../ui/layout";
import { Loaded } from "../ui/states";

type Policy = Got<"/models/policy">;
type Model = Got<"/models">["items"][number];

export const modelsQuery = queryOptions({ queryKey: ["models"], queryFn: () => reply(api.GET("/models")) });

/** Where there is a choice, the server can make it for each question. */
export function modelOptions(models: Model[]): Options {
  const each = models.map(({ id, name }) => [id, name] as const);
  return each.length > 1 ? [["auto", "Best for each question"], ...each] : each;
}

const price = (dollars: Model["input_price"]): string => money(dollars, "USD") || "–";

export function Models(): VNode {
  const { admin } = useMe();
  const models = useQuery(modelsQuery);
  const [policy, setPolicy] = useState<Policy | null>(null);
  const editPolicy = async (): Promise<void> => setPolicy(await reply(api.GET("/models/policy")));
  return (
    <Section
      title="Models"
      about="Prices are for a million tokens. The server's settings decide which providers can be reached."
      action={
        admin && (
          <Button icon={SlidersHorizontal} onClick={editPolicy}>
            Policy
          </Button>
        )
      }
    >
      <Loaded query={models}>
        {({ items, default: usual }) => (
          <>
            <Table
              label="Models"
              rows={items}
              id={({ id }) => id}
              columns={[
                {
                  name: "Model",
                  class: "main",
                  cell: ({ id, name }) => (
                    <>
                      <p class="clip">
                        <strong>{name}</strong>
                      </p>
                      {id !== name && <p class="clip small muted">{id}</p>}
                    </>
                  ),
                },
                {
                  name: "Can use",
                  class: "wide-only muted",
                  cell: ({ vision, tools }) => dotted("text", vision && "pictures", tools && "tools"),
                },
                {
                  name: "Context",
                  class: "wide-only number",
                  cell: (model) => model.context_tokens?.toLocaleString() ?? "–",
                },
                { name: "Input", class: "wide-only number", cell: (model) => price(model.input_price) },
                { name: "Output", class: "wide-only number", cell: (model) => price(model.output_price) },
                {
                  name: "Use",
                  cell: ({ id, allowed }) =>
                    id === usual ? (
                      <span class="pill green">Default</span>
                    ) : (
                      <span class={allowed ? "pill blue" : "pill"}>{allowed ? "Allowed" : "Not allowed"}</span>
                    ),
                },
              ]}
            />
            {admin && items.length === 1 && items[0]?.id === "builtin" && (
              <p class="notice">
                <span>
                  Answers are sentences quoted from your documents. To have them written by a language model, set{" "}
                  <code>DOCVAULT_CHAT_MODEL</code> and its provider's key on the server.
                </span>
              </p>
            )}
            {policy && <PolicyForm policy={policy} models={items} close={() => setPolicy(null)} />}
          </>
        )}
      </Loaded>
    </Section>
  );
}

function PolicyForm({ policy, models, close }: { policy: Policy; models: Model[]; close: () => void }): VNode {
  const [{ usual, allowed, fallbacks }, field] = useValues({
    usual: policy.default ?? "",
    allowed: policy.allowed ?? [],
    fallbacks: policy.fallbacks ?? [],
  });
  const ids = models.map(({ id }) => id);
  async function submit(): Promise<void> {
    await api.PUT("/models/policy", { body: { ...policy, default: usual || null, allowed, fallbacks } });
    refetch("models");
  }
  return (
    <FormDialog title="Model policy" action="Save" close={close} submit={submit}>
      <Choice label="Default model" of={[["", "The server's own"], ...modelOptions(models)]} {...field("usual")} />
      <Words label="Models that people may choose" suggestions={ids} {...field("allowed")} />
      <Words label="Fallbacks, in the order to try them" suggestions={ids} {...field("fallbacks")} />
    </FormDialog>
  );
}
