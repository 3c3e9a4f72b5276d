// Links by which anyone can download a document, until they expire or are revoked.

import { useMutation, useQuery } from "@tanstack/preact-query";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { ownLink } from "../api/address";
import { api, refetch, reply } from "../api/client";
import type { Doc } from "../api/types";
import { Button } from "../ui/Button";
import { Dialog } from "../ui/Dialog";
import { Choice, Form } from "../ui/Form";
import { fromNow, moment } from "../ui/format";
import { Secret } from "../ui/Secret";
import { Loaded, Problem } from "../ui/states";
import { useTask } from "../ui/task";
import { about } from "../vault/actions";

const LIFETIMES = [
  ["1", "An hour"],
  ["24", "A day"],
  ["168", "A week"],
  ["720", "30 days"],
  ["2160", "90 days"],
] as const;

export function Sharing({ doc, close }: { doc: Doc; close: () => void }): VNode {
  const [hours, setHours] = useState("168");
  const shares = useQuery({
    queryKey: ["shares", doc.id],
    queryFn: () => reply(api.GET("/documents/{id}/shares", about(doc))),
  });
  const making = useTask(() => {
    const body = { expires_in: Number(hours) * 3600 };
    return reply(api.POST("/documents/{id}/share", { ...about(doc), body })).finally(() => refetch("shares"));
  });
  const revoking = useMutation({
    mutationFn: (share: string) =>
      api.DELETE("/documents/{id}/shares/{share}", { params: { path: { id: doc.id, share } } }),
    onSuccess(_, share) {
      if (share === making.data?.id) making.reset();
      refetch("shares");
    },
  });
  return (
    <Dialog title="Share this document" close={close}>
      <p class="muted">Anyone who has the link can download the file.</p>
      <Form class="row to-foot" onSubmit={() => making.mutate()}>
        <div class="grow">
          <Choice label="The link lasts" of={LIFETIMES} value={hours} set={setHours} />
        </div>
        <Button tone="primary" type="submit" busy={making.isPending}>
          Create a link
        </Button>
      </Form>
      <Problem error={making.error ?? revoking.error} />
      {making.data && (
        <Secret label="Share link" value={ownLink(making.data.url)} note="Copy it now: it is not shown again." />
      )}
      <Loaded query={shares}>
        {({ items }) =>
          items.length > 0 && (
            <ul class="items" aria-label="Live links">
              {items.map(({ id, created_at, expires_at }) => (
                <li key={id}>
                  <div class="grow">
                    Expires {fromNow(expires_at)}
                    <p class="muted small">Made {moment(created_at)}</p>
                  </div>
                  <Button small tone="danger" onClick={() => revoking.mutate(id)}>
                    Revoke
                  </Button>
                </li>
              ))}
            </ul>
          )
        }
      </Loaded>
    </Dialog>
  );
}
