// The queue: sources on their way into the vault and, for admins, the pipeline's own jobs.

import { Plus } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useMe } from "../auth/me";
import { Button } from "../ui/Button";
import { PageHeader, Tabs } from "../ui/layout";
import { AddSource } from "./AddSource";
import { DeadLetters, Jobs } from "./Jobs";
import { Sources } from "./Sources";

const PANELS = [
  { slug: "", name: "Sources", Panel: Sources },
  { slug: "jobs", name: "Jobs", Panel: Jobs },
  { slug: "dead-letters", name: "Dead letters", Panel: DeadLetters },
] as const;

export function QueuePage({ tab = "" }: { tab?: string }): VNode {
  const me = useMe();
  const [isAdding, setAdding] = useState(false);
  const shown = PANELS.find(({ slug }) => me.admin && slug === tab) ?? PANELS[0];
  return (
    <div class="page">
      <PageHeader title="Queue">
        {me.scopes.includes("write") && (
          <Button tone="primary" icon={Plus} onClick={() => setAdding(true)}>
            Add a URL
          </Button>
        )}
      </PageHeader>
      {me.admin && (
        <Tabs
          label="Parts of the queue"
          tabs={PANELS.map((panel) => ({ ...panel, href: `/queue/${panel.slug}`, current: panel === shown }))}
        />
      )}
      <shown.Panel />
      {isAdding && <AddSource close={() => setAdding(false)} />}
    </div>
  );
}
