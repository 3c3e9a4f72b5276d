// A link to a quote on its page. Pointing at it, or reaching it by keyboard, shows the quote and where it is from.

import type { ComponentChildren, VNode } from "preact";
import { useEffect, useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { Link } from "wouter-preact";
import type { Schema } from "../api/types";
import { documentLink } from "../document/link";
import { day, dotted } from "../ui/format";
import { Facts } from "../ui/layout";

const EDGE = 12;

interface Props {
  source: Schema["Source"];
  citations: Schema["Citation"][];
  class: string;
  label?: string;
  children: ComponentChildren;
}

export function Citation({ source, citations, class: classes, label, children }: Props): VNode {
  const [isOpen, setOpen] = useState(false);
  const id = useId();
  const own = citations.filter(({ document_number }) => document_number === source.document_number);
  const page = own[0]?.page ?? source.page;
  const quotes = own.filter((citation) => citation.page === page).map(({ quote }) => quote);
  const [open, close] = [() => setOpen(true), () => setOpen(false)];
  return (
    <span class="cited" onPointerEnter={(event) => event.pointerType === "mouse" && open()} onPointerLeave={close}>
      <Link
        class={classes}
        href={documentLink(source.document_id, page, quotes)}
        aria-label={label}
        aria-describedby={isOpen ? id : undefined}
        onFocus={(event) => (event.target as Element).matches(":focus-visible") && open()}
        onBlur={close}
      >
        {children}
      </Link>
      {isOpen && <Details id={id} source={source} quotes={quotes} close={close} />}
    </span>
  );
}

function Details({
  id,
  source,
  quotes,
  close,
}: {
  id: string;
  source: Schema["Source"];
  quotes: string[];
  close: () => void;
}): VNode {
  const element = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const card = element.current!;
    const link = card.previousElementSibling!.getBoundingClientRect();
    const fitsBelow = link.bottom + card.offsetHeight + EDGE < innerHeight;
    card.style.top = `${fitsBelow ? link.bottom : Math.max(0, link.top - card.offsetHeight)}px`;
    card.style.left = `${Math.max(EDGE, Math.min(link.left - 24, innerWidth - card.offsetWidth - EDGE))}px`;
  });
  useEffect(() => {
    const closeOnEscape = ({ key }: KeyboardEvent): unknown => key === "Escape" && close();
    addEventListener("keydown", closeOnEscape);
    return () => removeEventListener("keydown", closeOnEscape);
  }, [close]);

  const { dublin_core: core, location } = source;
  const time = typeof location.time === "number" && `at ${new Date(location.time * 1000).toISOString().slice(11, 19)}`;
  return (
    <div ref={element} id={id} class="citation-card" role="tooltip">
      <div class="panel stack">
        <div>
          <strong>{core.dc_title ?? source.title}</strong>
          <p class="muted small clip">{dotted(time || `Page ${source.page}`, location.path)}</p>
        </div>
        <blockquote>{quotes.join(" … ") || source.snippet}</blockquote>
        <Facts
          of={[
            ["Creator", core.dc_creator],
            ["Publisher", core.dc_publisher],
            ["Date", day(core.dc_date)],
            ["Rights", core.dc_rights],
            ["Source", core.dc_source !== location.path && core.dc_source],
            ["Identifier", core.dc_identifier !== source.document_id && core.dc_identifier],
            ["About", core.dc_description && <span class="two-lines">{core.dc_description}</span>],
          ]}
        />
      </div>
    </div>
  );
}
