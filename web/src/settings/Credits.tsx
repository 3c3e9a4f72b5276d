// What answers cost in credits, and who has how many.

import { useQuery } from "@tanstack/preact-query";
import { Pencil, Plus } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { api, refetch, reply } from "../api/client";
import type { Got } from "../api/types";
import { useMe } from "../auth/me";
import { Button } from "../ui/Button";
import { FormDialog } from "../ui/Dialog";
import { Choice, Field, useValues } from "../ui/Form";
import { Figures, Section, Table } from "../ui/layout";
import { Loaded } from "../ui/states";
import { nameOf, usersQuery } from "./Users";

export function Credits(): VNode {
  const account = useQuery({ queryKey: ["credits", "account"], queryFn: () => reply(api.GET("/credits")) });
  const balances = useQuery({ queryKey: ["credits", "balances"], queryFn: () => reply(api.GET("/credits/balances")) });
  const [dialog, setDialog] = useState<"rates" | "grant" | null>(null);
  const close = (): void => setDialog(null);
  return (
    <>
      <Section
        title="Rates"
        about="Answers are charged by their time, and part of each fee goes to those whose documents were cited."
        action={
          <Button icon={Pencil} onClick={() => setDialog("rates")}>
            Change
          </Button>
        }
      >
        <Loaded query={account}>
          {(rates) => (
            <>
              <Figures
                of={[
                  ["Credits", rates.enabled ? "On" : "Off"],
                  ["An hour costs", rates.hourly_rate.toLocaleString()],
                  ["Contributors get", `${rates.contributor_percent}%`],
                ]}
              />
              {dialog === "rates" && <Rates rates={rates} close={close} />}
            </>
          )}
        </Loaded>
      </Section>
      <Section
        title="Balances"
        action={
          <Button icon={Plus} onClick={() => setDialog("grant")}>
            Grant credits
          </Button>
        }
      >
        <Loaded query={balances}>
          {({ items }) =>
            items.length === 0 ? (
              <p class="muted">
                No one has any yet. Grant some before you turn credits on, because asking needs a balance.
              </p>
            ) : (
              <Table
                label="Balances"
                rows={items}
                id={({ user_id }) => user_id}
                columns={[
                  { name: "User", class: "main clip", cell: ({ name, user_id }) => name ?? user_id },
                  { name: "Credits", class: "number", cell: ({ balance }) => balance.toLocaleString() },
                ]}
              />
            )
          }
        </Loaded>
      </Section>
      {dialog === "grant" && <Grant close={close} />}
    </>
  );
}

function Rates({ rates, close }: { rates: Got<"/credits">; close: () => void }): VNode {
  const [{ rate, percent }, field] = useValues({
    rate: String(rates.hourly_rate),
    percent: String(rates.contributor_percent),
  });
  const body = { hourly_rate: Number(rate), contributor_percent: Number(percent) };
  return (
    <FormDialog
      title="Rates"
      action="Save"
      close={close}
      submit={() => api.PUT("/credits/settings", { body }).then(() => refetch("credits"))}
    >
      <Field
        label="Credits for an hour"
        type="number"
        required
        min={0}
        hint="0 turns credits off."
        {...field("rate")}
      />
      <Field label="Contributors' share, in per cent" type="number" required min={0} max={100} {...field("percent")} />
    </FormDialog>
  );
}

function Grant({ close }: { close: () => void }): VNode {
  const me = useMe();
  const others = useQuery(usersQuery).data?.filter(({ id, active }) => active && id !== me.user_id) ?? [];
  const [{ user, amount, note }, field] = useValues({ user: me.user_id, amount: "", note: "" });
  // Sending the form again after a lost reply must not grant twice.
  const [opened] = useState(Date.now);
  const body = { user, amount: Number(amount), note: note || undefined, id: `web-${opened}-${user}-${amount}` };
  return (
    <FormDialog
      title="Grant credits"
      action="Grant"
      close={close}
      submit={() => api.POST("/credits/grants", { body }).then(() => refetch("credits"))}
    >
      <Choice
        label="To"
        of={[[me.user_id, "You"], ...others.map((other) => [other.id, nameOf(other)] as const)]}
        {...field("user")}
      />
      <Field label="Credits" type="number" required hint="A negative number takes credits back." {...field("amount")} />
      <Field label="Note" {...field("note")} />
    </FormDialog>
  );
}
