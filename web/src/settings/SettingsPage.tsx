// Settings. A member sees their keys, the clients and the models; an admin sees and changes everything.

import type { VNode } from "preact";
import { useMe } from "../auth/me";
import { PageHeader, Tabs } from "../ui/layout";
import { Clients } from "./Clients";
import { Connectors } from "./Connectors";
import { Credits } from "./Credits";
import { Keys } from "./Keys";
import { Models } from "./Models";
import { Users } from "./Users";

const PANELS = [
  { name: "Keys", Panel: Keys, forAll: true },
  { name: "Users", Panel: Users, forAll: false },
  { name: "Clients", Panel: Clients, forAll: true },
  { name: "Models", Panel: Models, forAll: true },
  { name: "Connectors", Panel: Connectors, forAll: false },
  { name: "Credits", Panel: Credits, forAll: false },
] as const;

export function SettingsPage({ tab }: { tab?: string }): VNode {
  const me = useMe();
  const panels = PANELS.filter(({ forAll }) => forAll || me.admin);
  const shown = panels.find(({ name }) => name.toLowerCase() === tab) ?? PANELS[0];
  return (
    <div class="page">
      <PageHeader title="Settings" />
      <Tabs
        label="Settings"
        tabs={panels.map(({ name }) => ({
          name,
          href: `/settings/${name.toLowerCase()}`,
          current: name === shown.name,
        }))}
      />
      <shown.Panel />
    </div>
  );
}
