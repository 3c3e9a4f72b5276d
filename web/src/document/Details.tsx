// How a document is filed, as a form. Only what a person changed is sent, so the rest stays the classifier's.

import { useMutation } from "@tanstack/preact-query";
import type { VNode } from "preact";
import type { Doc, Edit, Kind } from "../api/types";
import { mayChange, useMe } from "../auth/me";
import { AUDIENCES } from "../auth/levels";
import { Button } from "../ui/Button";
import { useDraft } from "../ui/drafts";
import { Choice, Field, Form, Tick, Words } from "../ui/Form";
import { bytes, count, dotted, moment, named, plain } from "../ui/format";
import { type Fact, Facts, Outside } from "../ui/layout";
import { Problem } from "../ui/states";
import { tell } from "../ui/toasts";
import { edit } from "../vault/actions";
import { useFacets } from "../vault/filters";
import { documentsChanged } from "../vault/listing";

// prettier-ignore
const KINDS = Object.keys({
  article: 0, certificate: 0, contract: 0, credit_note: 0, email: 0, form: 0, invoice: 0, letter: 0, manual: 0,
  minutes: 0, note: 0, order: 0, payslip: 0, photo: 0, policy: 0, presentation: 0, quote: 0, receipt: 0, report: 0,
  spreadsheet: 0, statement: 0, transcript: 0, other: 0,
} satisfies Record<Kind, 0>);

type Values = ReturnType<typeof valuesOf>;

function valuesOf({ title, summary, date, kind, tags, client, fields, access_level, active }: Doc) {
  return {
    title: title ?? "",
    summary: summary ?? "",
    date: date ?? "",
    kind: String(kind ?? ""),
    tags,
    client: client ?? "",
    issuer: fields.issuer ?? "",
    total: String(fields.total ?? ""),
    currency: fields.currency ?? "",
    due_date: fields.due_date ?? "",
    access_level: String(access_level),
    active,
  };
}

function editOf(changed: Partial<Values>): Edit {
  const cleared = (text: string | undefined): string | null | undefined => (text === "" ? null : text);
  const { title, tags, active, access_level } = changed;
  const fields = {
    issuer: cleared(changed.issuer),
    total: cleared(changed.total),
    currency: cleared(changed.currency?.toUpperCase()),
    due_date: cleared(changed.due_date),
  };
  return {
    title,
    tags,
    active,
    summary: cleared(changed.summary),
    date: cleared(changed.date),
    kind: cleared(changed.kind) as Edit["kind"],
    client: cleared(changed.client),
    access_level: access_level === undefined ? undefined : Number(access_level),
    fields: Object.values(fields).some((value) => value !== undefined) ? fields : undefined,
  };
}

export function Details({ doc }: { doc: Doc }): VNode {
  const isOwn = mayChange(useMe(), doc);
  const facets = useFacets();
  const [changed, update] = useDraft<Partial<Values>>(`document.${doc.id}`, {});
  const stored = valuesOf(doc);
  const values = { ...stored, ...changed };
  const field = <Name extends keyof Values>(name: Name) => ({
    value: values[name],
    set: (value: Values[Name]) =>
      update((draft) => ({
        ...draft,
        [name]: JSON.stringify(value) === JSON.stringify(stored[name]) ? undefined : value,
      })),
  });
  const saving = useMutation({
    mutationFn: (body: Edit) => edit(doc, body),
    onSuccess(saved) {
      documentsChanged([saved]);
      update(() => ({}));
      tell("Saved.");
    },
  });
  const isBill = ["invoice", "receipt", "credit_note"].includes(values.kind) || Boolean(stored.issuer || stored.total);
  return (
    <Form onSubmit={() => saving.mutate(editOf(changed))}>
      <fieldset class="stack" disabled={!isOwn}>
        <Field label="Title" maxLength={300} required={doc.title !== null} placeholder={doc.name} {...field("title")} />
        <div class="pair">
          <Field label="Date" type="date" {...field("date")} />
          <Choice
            label="Kind"
            of={[["", "None"], ...KINDS.map((kind) => [kind, named(kind)] as const)]}
            {...field("kind")}
          />
        </div>
        <Words label="Tags" suggestions={facets?.tags.map(({ name }) => name)} {...field("tags")} />
        <Field label="Summary" rows={3} maxLength={4000} {...field("summary")} />
        {isBill && (
          <div class="bill">
            <Field label="Issuer" maxLength={128} {...field("issuer")} />
            <Field label="Total" inputMode="decimal" pattern="-?\d+(\.\d+)?" placeholder="0.00" {...field("total")} />
            <Field label="Currency" pattern="[A-Za-z]{3}" maxLength={3} {...field("currency")} />
            <Field label="Due" type="date" {...field("due_date")} />
          </div>
        )}
        <div class="pair">
          <Field
            label="Client"
            maxLength={128}
            suggestions={facets?.clients.map(({ name }) => name)}
            {...field("client")}
          />
          <Choice label="Who may see it" of={AUDIENCES} {...field("access_level")} />
        </div>
        <Tick label="Use it in search and answers" {...field("active")} />
      </fieldset>
      {Object.keys(changed).length > 0 && (
        <div class="stack unsaved">
          <Problem error={saving.error} />
          <div class="row end">
            <Button onClick={() => update(() => ({}))}>Discard</Button>
            <Button tone="primary" type="submit" busy={saving.isPending}>
              Save
            </Button>
          </div>
        </div>
      )}
      <Facts of={factsOf(doc)} />
    </Form>
  );
}

function factsOf(doc: Doc): Fact[] {
  const custom = Object.entries(doc.metadata).map(([name, value]): Fact => [
    named(name.replace(/^dc_/, "")),
    plain(value) && <Outside href={plain(value)} />,
  ]);
  return [
    ["File", dotted(bytes(doc.size), doc.page_count ? count(doc.page_count, "page") : null, `version ${doc.version}`)],
    ["Collection", doc.collection],
    ["Added", moment(doc.created_at)],
    ["Filed by", doc.classified_by],
    ...custom,
  ];
}
