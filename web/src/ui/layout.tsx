// The parts that pages are put together from.

import { type ComponentChildren, Fragment, type VNode } from "preact";
import { useEffect } from "preact/hooks";
import { Link } from "wouter-preact";

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${title} · Docvault`;
  }, [title]);
}

export function PageHeader({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  useTitle(title);
  return (
    <div class="row wrap page-header">
      <h1 class="grow">{title}</h1>
      {children}
    </div>
  );
}

export interface Tab {
  href: string;
  name: string;
  current: boolean;
}

export function Tabs({ label, tabs, replace }: { label: string; tabs: Tab[]; replace?: boolean }): VNode {
  return (
    <nav class="tabs" aria-label={label}>
      {tabs.map(({ href, name, current }) => (
        <Link key={name} href={href} replace={replace} aria-current={current ? "page" : undefined}>
          {name}
        </Link>
      ))}
    </nav>
  );
}

export function Section(props: {
  title: string;
  about?: string;
  action?: ComponentChildren;
  children: ComponentChildren;
}): VNode {
  return (
    <section class="stack">
      <div class="row">
        <div class="grow">
          <h2>{props.title}</h2>
          {props.about && <p class="muted small">{props.about}</p>}
        </div>
        {props.action}
      </div>
      {props.children}
    </section>
  );
}

export type Fact = readonly [name: string, value: ComponentChildren];

/** Names and values, without those that have no value. */
export function Facts({ of }: { of: Fact[] }): VNode {
  return (
    <dl class="facts">
      {of
        .filter(([, value]) => value || value === 0)
        .map(([name, value]) => (
          <Fragment key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </Fragment>
        ))}
    </dl>
  );
}

export function Figures({ of }: { of: Fact[] }): VNode {
  return (
    <dl class="figures">
      {of.map(([name, value]) => (
        <div key={name} class="panel">
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

export interface Column<Row> {
  name: string;
  cell: (row: Row) => ComponentChildren;
  /** Shown in place of the name, which is then only spoken. */
  header?: ComponentChildren;
  /** `main` takes the spare width, `number` aligns right, and `wide-only` is left out on a phone. */
  class?: string;
}

interface TableProps<Row> {
  label: string;
  rows: Row[];
  id: (row: Row) => string;
  columns: (Column<Row> | false)[];
}

export function Table<Row>({ label, rows, id, columns }: TableProps<Row>): VNode {
  const shown = columns.filter((column) => column !== false);
  return (
    <div class="table">
      <table aria-label={label}>
        <thead>
          <tr>
            {shown.map(({ name, header, class: classes }) => (
              <th key={name} class={classes}>
                {header}
                <span class={header === undefined ? undefined : "spoken"}>{name}</span>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={id(row)}>
              {shown.map(({ name, cell, class: classes }) => (
                <td key={name} class={classes}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** A link that leaves the app. Its address came from a document or a model, so anything but the web is left as text. */
export function Outside({ href, children }: { href: string; children?: ComponentChildren }): VNode {
  if (!/^(https?:\/\/|mailto:)/i.test(href)) return <>{children ?? href}</>;
  return (
    <a href={href} title={href} target="_blank" rel="noopener noreferrer">
      {children ?? href}
    </a>
  );
}
