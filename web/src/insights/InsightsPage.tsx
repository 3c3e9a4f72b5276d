// Insights: spending, what people ask about, credits, and whose documents answer.

import { useQuery } from "@tanstack/preact-query";
import { Download } from "lucide-preact";
import type { VNode } from "preact";
import { Link } from "wouter-preact";
import { api, reply } from "../api/client";
import { useMe } from "../auth/me";
import { documentLink } from "../document/link";
import { Button } from "../ui/Button";
import { count, dotted, moment } from "../ui/format";
import { PageHeader, Section } from "../ui/layout";
import { withChanges } from "../ui/query";
import { save } from "../ui/save";
import { Loaded } from "../ui/states";
import { Ranking, Steps } from "./charts";
import { Spending } from "./Spending";
import "./insights.css";

const TOP = 8;

export function InsightsPage(): VNode {
  return (
    <div class="page">
      <PageHeader title="Insights" />
      <div class="insights">
        <Spending />
        <Balance />
        <Topics />
        <Leaderboards />
      </div>
    </div>
  );
}

function Topics(): VNode {
  const topics = useQuery({
    queryKey: ["topics"],
    queryFn: () => reply(api.GET("/topics", { params: { query: { limit: TOP } } })),
  });
  return (
    <div class="panel">
      <Section title="Hot topics" about={topics.data && `Asked about most in the last ${topics.data.days} days`}>
        <Loaded query={topics}>
          {({ enabled, items }) => (
            <Ranking
              label="Hot topics"
              none={
                enabled
                  ? "A topic appears once it has been asked about three times."
                  : "Topics are turned off on this server."
              }
              data={items.map(({ topic, questions }) => ({
                name: topic,
                link: (
                  <Link class="plain" href={`/${withChanges({ q: topic }, "")}`}>
                    {topic}
                  </Link>
                ),
                value: questions,
                text: count(questions, "question"),
              }))}
            />
          )}
        </Loaded>
      </Section>
    </div>
  );
}

async function exportTransactions(): Promise<void> {
  save("transactions.csv", await reply(api.GET("/transactions/export", { parseAs: "blob" })));
}

function Balance(): VNode {
  const me = useMe();
  const history = useQuery({
    queryKey: ["credits", "history"],
    queryFn: () => reply(api.GET("/credits/history", { params: { query: { limit: 100 } } })),
  });
  const exporter = (
    <Button small icon={Download} onClick={exportTransactions}>
      Transactions
    </Button>
  );
  return (
    <div class="panel broad">
      <Section title="Your balance" action={exporter}>
        <Loaded query={history}>
          {({ items }) =>
            items[0] ? (
              <>
                <p class="headline">
                  <strong>{count(items[0].balance, "credit")}</strong>
                  <span class="muted small">over the last {count(items.length, "entry", "entries")}</span>
                </p>
                <Steps
                  label="Balance history"
                  data={items
                    .toReversed()
                    .map(({ at, balance }) => ({ name: moment(at), value: balance, text: count(balance, "credit") }))}
                />
              </>
            ) : (
              <p class="muted nothing">
                <span>
                  You have not been given or charged any credits.{" "}
                  {me.admin && <Link href="/settings/credits">Set up credits</Link>}
                </span>
              </p>
            )
          }
        </Loaded>
      </Section>
    </div>
  );
}

function Leaderboards(): VNode {
  const board = useQuery({
    queryKey: ["credits", "leaderboard"],
    queryFn: () => reply(api.GET("/credits/leaderboard", { params: { query: { limit: TOP } } })),
  });
  const about = board.data && `Cited most in the last ${board.data.days} days`;
  const none = "A citation counts here when someone other than the document's owner asked.";
  const score = ({ citations, earned }: { citations: number; earned: number }) => ({
    value: citations,
    text: dotted(count(citations, "citation"), earned > 0 && count(earned, "credit")),
  });
  return (
    <>
      <div class="panel half">
        <Section title="Top documents" about={about}>
          <Loaded query={board}>
            {({ documents }) => (
              <Ranking
                label="Top documents"
                none={none}
                data={documents.map((doc) => ({
                  name: doc.path,
                  link: (
                    <Link class="plain" href={documentLink(doc.document_id)}>
                      {doc.title ?? doc.path}
                    </Link>
                  ),
                  ...score(doc),
                }))}
              />
            )}
          </Loaded>
        </Section>
      </div>
      <div class="panel half">
        <Section title="Top contributors" about={about}>
          <Loaded query={board}>
            {({ contributors }) => (
              <Ranking
                label="Top contributors"
                none={none}
                data={contributors.map((person) => ({ name: person.name ?? person.user_id, ...score(person) }))}
              />
            )}
          </Loaded>
        </Section>
      </div>
    </>
  );
}
