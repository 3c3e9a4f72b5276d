// Adds a URL to the queue. If the vault has it already, a person chooses between updating and replacing it.

import type { VNode } from "preact";
import { api, refetch, reply } from "../api/client";
import { useMe } from "../auth/me";
import { Button } from "../ui/Button";
import { Dialog } from "../ui/Dialog";
import { Field, Form, useValues } from "../ui/Form";
import { Problem } from "../ui/states";
import { useTask } from "../ui/task";
import { tell } from "../ui/toasts";
import { useFacets } from "../vault/filters";

const INTENTS = {
  add: { addDocs: true },
  update: { updDocs: true },
  replace: { addDocs: true, delDocs: true },
};

export function AddSource({ close }: { close: () => void }): VNode {
  const { admin } = useMe();
  const [values, field] = useValues({
    url: "",
    title: "",
    date: "",
    collection: "",
    creator: "",
    rights: "",
    selector: "",
  });
  const collections = useFacets()?.collections.map(({ name }) => name);
  const given = (name: keyof typeof values): string | undefined => values[name].trim() || undefined;
  const place = { sourceUrl: values.url.trim(), tableName: given("collection") };

  /** Its result is the place, if that is taken. */
  const adding = useTask(async (intent: keyof typeof INTENTS): Promise<string | undefined> => {
    if (intent === "add" && (await reply(api.POST("/manageQueue/check-source", { body: place }))).exists)
      return JSON.stringify(place);
    const body = {
      ...INTENTS[intent],
      ...place,
      async: true,
      adminOverride: (admin && intent !== "add") || undefined,
      sourceDate: given("date") ?? "auto",
      sourceTitle: given("title"),
      selector: given("selector"),
      dcCreator: given("creator"),
      dcRights: given("rights"),
    };
    await api.POST("/maintainSource", { body });
    refetch("queue");
    tell("Added to the queue.");
    close();
  });
  const exists = adding.data === JSON.stringify(place);
  return (
    <Dialog title="Add a URL" close={close}>
      <Form onSubmit={() => adding.mutate("add")}>
        <Field label="Address" type="url" required placeholder="https://" {...field("url")} />
        <Field label="Title" maxLength={300} placeholder="Taken from the source if left empty" {...field("title")} />
        <div class="pair">
          <Field label="Date" type="date" {...field("date")} />
          <Field label="Collection" suggestions={collections} {...field("collection")} />
        </div>
        <details>
          <summary>Credit and content</summary>
          <div class="stack">
            <div class="pair">
              <Field label="Creator" {...field("creator")} />
              <Field label="Rights" placeholder="CC BY 4.0" {...field("rights")} />
            </div>
            <Field label="CSS selector" hint="Reads only this part of a web page." {...field("selector")} />
          </div>
        </details>
        <Problem error={adding.error} />
        {exists && (
          <p class="notice amber" role="alert">
            This address is in the vault already. Update changes only its details. Replace fetches it again.
          </p>
        )}
        <div class="row end">
          <Button onClick={close}>Cancel</Button>
          {exists ? (
            <>
              <Button onClick={() => adding.mutate("update")}>Update</Button>
              <Button tone="primary" onClick={() => adding.mutate("replace")}>
                Replace
              </Button>
            </>
          ) : (
            <Button tone="primary" type="submit" busy={adding.isPending}>
              Add
            </Button>
          )}
        </div>
      </Form>
    </Dialog>
  );
}
