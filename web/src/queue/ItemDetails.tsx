// Everything about one queue item, fetched when it is opened.

import { useQuery } from "@tanstack/preact-query";
import type { VNode } from "preact";
import { Link } from "wouter-preact";
import { api, reply } from "../api/client";
import { documentLink } from "../document/link";
import { Button } from "../ui/Button";
import { Dialog } from "../ui/Dialog";
import { moment, named } from "../ui/format";
import { Facts, Outside } from "../ui/layout";
import { Loaded, Problem } from "../ui/states";
import { about } from "../vault/actions";
import { ACTIONS, isMoving, perform, STATUS_TONES } from "./items";

export function ItemDetails({ id, close }: { id: string; close: () => void }): VNode {
  const query = useQuery({
    queryKey: ["queue", "item", id],
    queryFn: () => reply(api.GET("/manageQueue/items/{id}", about({ id }))),
    refetchInterval: ({ state }) => state.data !== undefined && isMoving(state.data) && 1_500,
  });
  return (
    <Dialog wide title={query.data?.source_title || "Queue item"} close={close}>
      <Loaded query={query}>
        {(item) => (
          <>
            <Problem error={item.error_message} />
            <Facts
              of={[
                ["Status", <span class={`pill ${STATUS_TONES[item.status]}`}>{named(item.status)}</span>],
                ["Address", <Outside href={item.source_url} />],
                [
                  "Document",
                  item.document_id && item.action_type !== "delete" && (
                    <Link href={documentLink(item.document_id)}>Open it in the vault</Link>
                  ),
                ],
                ["Action", named(item.action_type)],
                ["Collection", item.table_name],
                ["Connector", item.connector && named(item.connector)],
                ["Priority", item.priority],
                ["Attempts", `${item.attempts} of ${item.max_attempts}`],
                ["Added", moment(item.created_at)],
                ["Next attempt", moment(item.retry_at)],
                ["Finished", moment(item.processed_at)],
              ]}
            />
            <Json name="Request" value={item.request_body} />
            <Json name="Result" value={item.edge_function_response} />
            <div class="row end wrap">
              {ACTIONS.filter(({ from }) => from.includes(item.status)).map((action) => (
                <Button
                  key={action.name}
                  tone={action.danger ? "danger" : undefined}
                  onClick={() => perform(action, [item]).then(close)}
                >
                  {action.name}
                </Button>
              ))}
            </div>
          </>
        )}
      </Loaded>
    </Dialog>
  );
}

function Json({ name, value }: { name: string; value: unknown }): VNode | null {
  if (!value) return null;
  return (
    <details>
      <summary>{name}</summary>
      <pre>{JSON.stringify(value, (_, member: unknown) => member ?? undefined, 2)}</pre>
    </details>
  );
}
