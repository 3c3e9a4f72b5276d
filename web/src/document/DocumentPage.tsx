// A document: its pages, beside what is known about it.

import { useQuery } from "@tanstack/preact-query";
import { ArrowLeft, Download, FileQuestionMark, MessagesSquare, Share2, Trash2 } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Link, useLocation } from "wouter-preact";
import { hasStatus, sentence } from "../api/errors";
import type { Doc } from "../api/types";
import { mayChange, useMe } from "../auth/me";
import { Button, IconButton } from "../ui/Button";
import { Tabs, useTitle } from "../ui/layout";
import { useAddressQuery, withChanges } from "../ui/query";
import { Empty, Loaded } from "../ui/states";
import { download, titleOf, trash } from "../vault/actions";
import { reasonOf, RetryButton, StatePill, TONES } from "../vault/state";
import { Details } from "./Details";
import { documentQuery } from "./query";
import { Related, Versions } from "./relatives";
import { Sharing } from "./Sharing";
import { Viewer } from "./Viewer";
import "./document.css";

const PANELS = { Details, Versions, Related };

export function DocumentPage({ id }: { id: string }): VNode {
  const query = useQuery(documentQuery(id));
  useTitle(query.data ? titleOf(query.data) : "Document");
  if (hasStatus(query.error, 400, 404)) {
    return (
      <Empty icon={FileQuestionMark} title="This document is not here">
        <p>
          It may be in the <Link href="/trash">trash</Link>, or you may not have access to it.
        </p>
      </Empty>
    );
  }
  if (query.data) return <Shown doc={query.data} />;
  return (
    <div class="page">
      <Loaded query={query}>{() => null}</Loaded>
    </div>
  );
}

/** Unlike `history`, `navigation` knows only this origin's entries. */
function cameFromApp(): boolean {
  return (window as { navigation?: { canGoBack: boolean } }).navigation?.canGoBack ?? false;
}

function Shown({ doc }: { doc: Doc }): VNode {
  const isOwn = mayChange(useMe(), doc);
  const [path, navigate] = useLocation();
  const [params] = useAddressQuery();
  const [isSharing, setSharing] = useState(false);
  const panels = Object.entries(PANELS);
  const Panel = panels.find(([name]) => name.toLowerCase() === params.get("tab"))?.[1] ?? Details;
  const tabs = panels.map(([name, panel]) => ({
    name,
    href: path + withChanges({ tab: name.toLowerCase() }),
    current: panel === Panel,
  }));
  const back = (): void => (cameFromApp() ? history.back() : navigate("/"));
  const reason = reasonOf(doc);
  return (
    <div class="document">
      <div class="row heading">
        <IconButton icon={ArrowLeft} label="Back" onClick={back} />
        <div class="grow">
          <h1 class="clip">{titleOf(doc)}</h1>
          <p class="clip muted small">{doc.path}</p>
        </div>
        <div class="row actions">
          {doc.state !== "ready" && <StatePill doc={doc} />}
          <Link class="button primary" href={`/chat?about=${doc.id}`}>
            <MessagesSquare size={16} aria-hidden /> Ask about this document
          </Link>
          {isOwn && (
            <Button icon={Share2} onClick={() => setSharing(true)}>
              <span class="label">Share</span>
            </Button>
          )}
          <IconButton icon={Download} label="Download" onClick={() => download(doc)} />
          {isOwn && (
            <IconButton
              icon={Trash2}
              label="Move to the trash"
              onClick={async () => (await trash([doc])) && navigate("/")}
            />
          )}
        </div>
      </div>
      <Viewer doc={doc} />
      <section class="stack side" aria-label="About this document">
        <Tabs label="About this document" tabs={tabs} replace />
        {reason && (
          <div class={`notice ${TONES[doc.state]}`}>
            <span class="grow">{reason}</span>
            <RetryButton doc={doc} />
          </div>
        )}
        {doc.warnings.map((warning) => (
          <p key={warning} class="notice amber">
            {sentence(warning)}
          </p>
        ))}
        <Panel doc={doc} />
      </section>
      {isSharing && <Sharing doc={doc} close={() => setSharing(false)} />}
    </div>
  );
}
