// One document in the vault: as a card, or as a row of the table.

import type { VNode } from "preact";
import { Link } from "wouter-preact";
import type { Doc, Passage } from "../api/types";
import { documentLink } from "../document/link";
import { bytes, day, fromNow, money, named } from "../ui/format";
import { Marked, spansOfWords } from "../ui/Marked";
import { canRetry, titleOf } from "./actions";
import { Excerpt, quoteOf } from "./matches";
import { hasPictures, usePicture } from "./pictures";
import { reasonOf, RetryButton, StatePill, TONES } from "./state";

export interface EntryProps {
  doc: Doc;
  position: number;
  typed: string;
  passage?: Passage;
  selected: boolean;
  select: (extend: boolean) => void;
}

function Selector({ doc, selected, select }: EntryProps): VNode {
  return (
    <input
      type="checkbox"
      aria-label={`Select ${titleOf(doc)}`}
      checked={selected}
      onClick={(event) => select(event.shiftKey)}
    />
  );
}

function Title({ doc, typed, passage }: EntryProps): VNode {
  const title = <Marked text={titleOf(doc)} spans={spansOfWords(titleOf(doc), typed)} />;
  if (doc.deleted_at) return title;
  return (
    <Link class="plain" href={documentLink(doc.id, passage?.page, passage ? [quoteOf(passage)] : [])} title={doc.path}>
      {title}
    </Link>
  );
}

/** Few fit, so one that only repeats the kind goes last. */
function Tags({ doc }: { doc: Doc }): VNode {
  const tags = doc.tags.toSorted((a, b) => Number(a === doc.kind) - Number(b === doc.kind));
  return (
    <div class="tags">
      {doc.duplicate_of && <span class="pill blue">Duplicate</span>}
      {!doc.active && <span class="pill">Inactive</span>}
      {tags.slice(0, 4).map((tag) => (
        <span key={tag} class="pill">
          <span class="clip">{tag}</span>
        </span>
      ))}
    </div>
  );
}

function extensionOf({ name }: Doc): string {
  return /\.(\w{1,5})$/.exec(name)?.[1]?.toUpperCase() ?? "FILE";
}

/** A file that has no picture gets a sheet with its summary on it. */
function Sheet({ doc }: { doc: Doc }): VNode {
  const drawable = hasPictures(doc) && !doc.deleted_at;
  const { url, failed } = usePicture(doc, 1, "thumbnail", drawable);
  if (url) return <img class="sheet" src={url} alt="" draggable={false} />;
  const isComing = drawable && !failed;
  return (
    <div
      class="sheet typed"
      data-title={isComing ? "" : titleOf(doc)}
      data-text={isComing ? "" : (doc.summary ?? "")}
      aria-hidden
    />
  );
}

function Preview({ doc, passage }: EntryProps): VNode {
  if (doc.state === "processing") return <div class="preview skeleton" />;
  if (canRetry(doc)) {
    return (
      <div class={`preview words ${TONES[doc.state]}`}>
        <p>{reasonOf(doc)}</p>
      </div>
    );
  }
  if (passage) {
    return (
      <div class="preview words">
        <p>
          <Excerpt passage={passage} />
        </p>
      </div>
    );
  }
  return (
    <div class="preview">
      <Sheet doc={doc} />
      <span class="extension">{extensionOf(doc)}</span>
    </div>
  );
}

export function Card(props: EntryProps): VNode {
  const { doc, selected } = props;
  const amount = money(doc.fields.total, doc.fields.currency);
  // The kind gives way to the date where there is no room for both: beside an amount, and on a phone.
  const lead = !doc.deleted_at && !amount && doc.date && doc.kind && `${named(doc.kind)} · `;
  const filed = doc.deleted_at
    ? `Deleted ${fromNow(doc.deleted_at)}`
    : day(doc.date) || (doc.kind ? named(doc.kind) : bytes(doc.size));
  return (
    <li class={`card ${selected ? "selected" : ""} ${canRetry(doc) ? TONES[doc.state] : ""}`}>
      <Preview {...props} />
      <h2>
        <Title {...props} />
      </h2>
      <label class="selector">
        <Selector {...props} />
      </label>
      <div class="row small muted">
        {doc.state === "processing" ? (
          <span class="skeleton grow" />
        ) : (
          <span class="clip grow">
            {lead && <span class="wide-only">{lead}</span>}
            {filed}
          </span>
        )}
        <span class="number amount">{amount}</span>
      </div>
      {doc.state === "ready" ? (
        <Tags doc={doc} />
      ) : (
        <div class="row state">
          <StatePill doc={doc} />
          <RetryButton doc={doc} />
        </div>
      )}
    </li>
  );
}

export function Row(props: EntryProps): VNode {
  const { doc, passage, position, selected, typed } = props;
  const path = <Marked text={doc.path} spans={spansOfWords(doc.path, typed)} />;
  return (
    <tr class={selected ? "selected" : undefined} aria-rowindex={position + 2}>
      <td>
        <Selector {...props} />
      </td>
      <td>
        <div class="clip title">
          <Title {...props} />
        </div>
        <div class={`clip small muted ${canRetry(doc) ? TONES[doc.state] : ""}`} title={reasonOf(doc)}>
          {canRetry(doc) ? reasonOf(doc) : passage ? <Excerpt passage={passage} /> : path}
        </div>
      </td>
      <td class="roomy-only">{doc.state === "processing" ? <span class="skeleton" /> : <Tags doc={doc} />}</td>
      <td class="wide-only muted">{doc.kind && named(doc.kind)}</td>
      <td class="wide-only muted">{day(doc.date)}</td>
      <td>
        <div class="row end state">
          {doc.state === "ready" ? (
            <span class="number">{money(doc.fields.total, doc.fields.currency)}</span>
          ) : (
            <StatePill doc={doc} />
          )}
          <RetryButton doc={doc} />
        </div>
      </td>
    </tr>
  );
}
