// A document's pages, as pictures or as text, with any quotes from the address highlighted.

import { useQuery } from "@tanstack/preact-query";
import { ChevronLeft, ChevronRight, FileText, ZoomIn } from "lucide-preact";
import type { RefObject, VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { api, reply } from "../api/client";
import { hasStatus } from "../api/errors";
import type { Doc, Got } from "../api/types";
import { Button, IconButton } from "../ui/Button";
import { spanOfQuote } from "../ui/Marked";
import { useAddressQuery } from "../ui/query";
import { Empty, Loaded } from "../ui/states";
import { about, download } from "../vault/actions";
import { hasPictures, usePicture } from "../vault/pictures";
import { Typeset } from "./Typeset";

interface PageProps {
  doc: Doc;
  page: number;
  quotes: string[];
}

export function Viewer({ doc }: { doc: Doc }): VNode {
  const [params, change] = useAddressQuery();
  const [isZoomed, setZoomed] = useState(false);
  const pages = doc.page_count ?? 1;
  const page = Math.min(pages, Math.max(1, Math.trunc(Number(params.get("page"))) || 1));
  const quotes = params.getAll("quote");
  const wantsText = params.get("view") === "text";
  const drawable = hasPictures(doc);
  const picture = usePicture(doc, page, "full", drawable && !wantsText);
  usePicture(doc, page + 1, "full", picture.url !== undefined && page < pages);

  const isPdf = doc.mime_type === "application/pdf";
  const boxes = useQuery({
    queryKey: ["boxes", doc.id, doc.sha256, page, quotes],
    queryFn: async () => {
      const path = { id: doc.id, number: page };
      const found = quotes.map((quote) =>
        reply(api.GET("/documents/{id}/pages/{number}/boxes", { params: { path, query: { quote } } })),
      );
      return (await Promise.all(found)).flatMap(({ boxes }) => boxes);
    },
    enabled: isPdf && drawable && quotes.length > 0,
  });
  // Words on a scan or a photo have no known place, so they are shown in the text.
  const isUnplaced = quotes.length > 0 && (!isPdf || boxes.isError || boxes.data?.length === 0);
  const asText = !drawable || picture.failed || wantsText || (isUnplaced && params.get("view") !== "page");
  const turnTo = (number: number): void => change({ page: String(number), quote: null }, { replace: true });
  const show = (view: string) => () => change({ view }, { replace: true });

  const stage = useRef<HTMLDivElement>(null);
  useEffect(() => stage.current?.scrollTo(0, 0), [page]);
  return (
    <section class="viewer" aria-label="Pages">
      {(drawable || pages > 1) && (
        <div class="row tools">
          {drawable && (
            <div class="row" role="group" aria-label="Show as">
              <Button small tone="quiet" aria-pressed={!asText} disabled={picture.failed} onClick={show("page")}>
                Page
              </Button>
              <Button small tone="quiet" aria-pressed={asText} onClick={show("text")}>
                Text
              </Button>
            </div>
          )}
          <span class="grow" />
          {pages > 1 && <Pager page={page} pages={pages} turnTo={turnTo} />}
          {!asText && (
            <IconButton small icon={ZoomIn} label="Zoom" aria-pressed={isZoomed} onClick={() => setZoomed(!isZoomed)} />
          )}
        </div>
      )}
      <div
        ref={stage}
        class="stage"
        tabIndex={0}
        role="group"
        aria-label={`Page ${page} of ${pages}`}
        onKeyDown={({ key, altKey }) => {
          const next = page + (key === "ArrowRight" ? 1 : key === "ArrowLeft" ? -1 : 0);
          if (!isZoomed && !altKey && next !== page && next >= 1 && next <= pages) turnTo(next);
        }}
      >
        {asText ? (
          <PageText doc={doc} page={page} quotes={quotes} />
        ) : (
          <PagePicture key={picture.url} url={picture.url} page={page} boxes={boxes.data} isZoomed={isZoomed} />
        )}
      </div>
    </section>
  );
}

function Pager({ page, pages, turnTo }: { page: number; pages: number; turnTo: (page: number) => void }): VNode {
  return (
    <>
      <IconButton
        small
        icon={ChevronLeft}
        label="Previous page"
        disabled={page === 1}
        onClick={() => turnTo(page - 1)}
      />
      <label class="row small muted">
        <input
          class="input page-number"
          aria-label="Page number"
          inputMode="numeric"
          value={page}
          onChange={(event) => turnTo(Number(event.currentTarget.value) || page)}
        />
        of {pages}
      </label>
      <IconButton
        small
        icon={ChevronRight}
        label="Next page"
        disabled={page === pages}
        onClick={() => turnTo(page + 1)}
      />
    </>
  );
}

function useScrollToMark(content: unknown): RefObject<HTMLDivElement> {
  const element = useRef<HTMLDivElement>(null);
  useEffect(() => element.current?.querySelector("mark")?.scrollIntoView({ block: "center" }), [content]);
  return element;
}

interface PictureProps {
  url?: string;
  page: number;
  boxes?: Got<"/documents/{id}/pages/{number}/boxes">["boxes"];
  isZoomed: boolean;
}

function PagePicture({ url, page, boxes, isZoomed }: PictureProps): VNode {
  const [isLoaded, setLoaded] = useState(false);
  const paper = useScrollToMark(isLoaded && boxes);
  if (!url) return <div class="paper blank skeleton" />;
  const percent = (fraction: number): string => `${fraction * 100}%`;
  return (
    <div ref={paper} class={isZoomed ? "paper zoomed" : "paper"}>
      <img src={url} alt={`Page ${page}`} draggable={false} onLoad={() => setLoaded(true)} />
      {boxes?.map(({ x, y, width, height }, index) => (
        <mark
          key={index}
          style={{ left: percent(x), top: percent(y), width: percent(width), height: percent(height) }}
        />
      ))}
    </div>
  );
}

function PageText({ doc, page, quotes }: PageProps): VNode {
  const query = useQuery({
    queryKey: ["text", doc.id, doc.sha256, doc.status, doc.page_count],
    queryFn: () => reply(api.GET("/documents/{id}/text", about(doc))),
  });
  const text = query.data?.pages.find(({ number }) => number === page)?.text;
  const paper = useScrollToMark(text && `${page} ${quotes.join()}`);
  if (hasStatus(query.error, 409)) return <div class="paper blank skeleton" />;
  if (!query.data) return <Loaded query={query}>{() => null}</Loaded>;
  if (!text?.trim()) {
    return (
      <Empty icon={FileText} title="There is no text to show">
        <Button onClick={() => download(doc)}>Download the file</Button>
      </Empty>
    );
  }
  const spans = quotes.flatMap((quote) => spanOfQuote(text, quote)).sort((a, b) => a.start - b.start);
  return (
    <div ref={paper} class="paper text" dir="auto" lang={doc.language ?? undefined}>
      <Typeset text={text} spans={spans} />
    </div>
  );
}
