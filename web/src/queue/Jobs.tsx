// For admins: the pipeline's jobs, and the work that it has given up on.

import { useInfiniteQuery, useQuery } from "@tanstack/preact-query";
import { CircleCheck, Pause, Play } from "lucide-preact";
import type { VNode } from "preact";
import { Link } from "wouter-preact";
import { api, refetch, reply } from "../api/client";
import { sentence } from "../api/errors";
import type { Got } from "../api/types";
import { documentLink } from "../document/link";
import { Button } from "../ui/Button";
import { confirmed } from "../ui/Dialog";
import { fromNow, named } from "../ui/format";
import { Figures, Section, Table } from "../ui/layout";
import { Empty, Loaded, Problem } from "../ui/states";
import { about } from "../vault/actions";

type Job = Got<"/manageQueue/jobs">["items"][number];

const PAGE = 25;
const TONES: Record<Job["state"], string> = { waiting: "", running: "blue", dead: "red" };
const changed = (): void => refetch("queue");

function useJobs(state?: Job["state"]) {
  return useInfiniteQuery({
    queryKey: ["queue", "jobs", state],
    queryFn: ({ pageParam: cursor }) =>
      reply(api.GET("/manageQueue/jobs", { params: { query: { state, cursor, limit: PAGE } } })),
    initialPageParam: undefined as string | undefined,
    getNextPageParam: (page) => page.next_cursor,
    refetchInterval: 5_000,
  });
}

export function Jobs(): VNode {
  const jobs = useJobs();
  const overview = jobs.data?.pages[0];
  const setPaused = (paused: boolean) => () =>
    api.POST(paused ? "/manageQueue/pause" : "/manageQueue/resume").then(changed);
  return (
    <>
      {overview && (
        <Figures
          of={(["waiting", "running", "dead"] as const).map((state) => [
            named(state),
            overview.counts[state].toLocaleString(),
          ])}
        />
      )}
      {overview?.paused && <p class="notice amber">Work is paused. Uploads are kept, and are read when you resume.</p>}
      <Section
        title="Jobs"
        about="Reading, filing and embedding, for the whole team."
        action={
          overview && (
            <Button icon={overview.paused ? Play : Pause} onClick={setPaused(!overview.paused)}>
              {overview.paused ? "Resume" : "Pause"}
            </Button>
          )
        }
      >
        <JobTable jobs={jobs} none="Nothing is waiting or running" />
      </Section>
    </>
  );
}

function JobTable({ jobs, none }: { jobs: ReturnType<typeof useJobs>; none: string }): VNode {
  const rows = jobs.data?.pages.flatMap(({ items }) => items);
  if (!rows) return jobs.error ? <Problem error={jobs.error} retry={jobs.refetch} /> : <div class="skeleton block" />;
  if (!rows.length && !jobs.hasNextPage) return <Empty icon={CircleCheck} title={none} />;
  return (
    <>
      <Table
        label="Jobs"
        rows={rows}
        id={({ id }) => id}
        columns={[
          {
            name: "Job",
            class: "main",
            cell: ({ action, document_id, error }) => (
              <>
                <p class="clip">
                  <strong>{action}</strong> {document_id && <Subject id={document_id} />}
                </p>
                {error && (
                  <p class="clip small failure" title={error.message}>
                    {sentence(error.message)}
                  </p>
                )}
              </>
            ),
          },
          {
            name: "Attempts",
            class: "wide-only muted number",
            cell: (job) => `${job.attempts} of ${job.max_attempts}`,
          },
          {
            name: "Due",
            class: "wide-only muted",
            cell: (job) => job.state === "waiting" && job.due_at && fromNow(job.due_at),
          },
          {
            name: "State",
            class: "wide-only",
            cell: ({ state }) => <span class={`pill ${TONES[state]}`}>{named(state)}</span>,
          },
          {
            name: "Actions",
            header: null,
            cell: (job) =>
              job.state === "dead" && (
                <Remedies
                  retry={() => api.POST("/manageQueue/jobs/{id}/retry", about(job))}
                  discard={() => api.DELETE("/manageQueue/jobs/{id}", about(job))}
                />
              ),
          },
        ]}
      />
      {jobs.hasNextPage && <Button onClick={() => jobs.fetchNextPage()}>Show more</Button>}
    </>
  );
}

/** A job knows only its document's id. */
function Subject({ id }: { id: string }): VNode {
  const { data: path } = useQuery({
    queryKey: ["path", id],
    queryFn: async () => (await reply(api.GET("/documents/{id}", about({ id })))).path,
    staleTime: Infinity,
  });
  return <Link href={documentLink(id)}>{path ?? "its document"}</Link>;
}

function Remedies({ retry, discard }: Record<"retry" | "discard", () => Promise<unknown>>): VNode {
  const question = {
    title: "Discard this work?",
    consequence: "It will not be tried again. No document is deleted.",
    action: "Discard",
  };
  return (
    <div class="row end">
      <Button small onClick={() => retry().then(changed)}>
        Retry
      </Button>
      <Button small tone="danger" onClick={async () => (await confirmed(question)) && discard().then(changed)}>
        Discard
      </Button>
    </div>
  );
}

export function DeadLetters(): VNode {
  const jobs = useJobs("dead");
  const letters = useQuery({
    queryKey: ["queue", "letters"],
    queryFn: () => reply(api.GET("/manageQueue/dead-letters")),
  });
  return (
    <>
      <Section title="Dead jobs" about="They have used up their attempts. Mend the cause, then retry.">
        <JobTable jobs={jobs} none="No job has been given up" />
      </Section>
      <Section title="Dead messages" about="They were delivered again and again, and never settled.">
        <Loaded query={letters}>
          {({ items }) =>
            items.length === 0 ? (
              <Empty icon={CircleCheck} title="Every message was settled" />
            ) : (
              <Table
                label="Dead messages"
                rows={items}
                id={({ id }) => id}
                columns={[
                  {
                    name: "Message",
                    class: "main",
                    cell: ({ subject, error }) => (
                      <>
                        <p class="clip">{subject}</p>
                        <p class="clip small failure">{error}</p>
                      </>
                    ),
                  },
                  { name: "Queue", class: "wide-only muted", cell: ({ queue }) => queue },
                  { name: "Attempts", class: "wide-only muted number", cell: ({ attempts }) => attempts },
                  {
                    name: "Actions",
                    header: null,
                    cell: (letter) => (
                      <Remedies
                        retry={() => api.POST("/manageQueue/dead-letters/{id}/retry", about(letter))}
                        discard={() => api.DELETE("/manageQueue/dead-letters/{id}", about(letter))}
                      />
                    ),
                  },
                ]}
              />
            )
          }
        </Loaded>
      </Section>
    </>
  );
}
