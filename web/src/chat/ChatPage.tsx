// Chat: the history, a conversation, and the next question.

import { useQuery } from "@tanstack/preact-query";
import { History as HistoryIcon, MessagesSquare, SquarePen } from "lucide-preact";
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { Link, useLocation } from "wouter-preact";
import { api, reply } from "../api/client";
import { hasStatus } from "../api/errors";
import { Button, IconButton } from "../ui/Button";
import { Dialog } from "../ui/Dialog";
import { useDraft } from "../ui/drafts";
import { useTitle } from "../ui/layout";
import { useAddressQuery } from "../ui/query";
import { Empty, Loaded } from "../ui/states";
import { Composer } from "./Composer";
import { draftName, NO_DRAFT } from "./draft";
import { Exchange } from "./Exchange";
import { Following } from "./Following";
import { conversationsQuery, History } from "./History";
import { newSessionId, type Request, threadOf } from "./thread";
import "./chat.css";

export function ChatPage({ id }: { id?: string }): VNode {
  const [, navigate] = useLocation();
  const [params, change] = useAddressQuery();
  const [draft, update] = useDraft(draftName(id), NO_DRAFT);
  const [model, updateModel] = useDraft("model", "");
  const [showsHistory, setShowsHistory] = useState(false);
  const thread = id ? threadOf(id) : undefined;
  const turns = thread?.turns.value ?? [];
  const loading = useQuery({
    queryKey: ["conversation", id],
    queryFn: () => thread!.load(),
    enabled: Boolean(thread),
    gcTime: 0,
  });
  const title = useQuery(conversationsQuery).data?.find(({ session_id }) => session_id === id)?.title ?? "New chat";
  useTitle(title);

  // Other pages start a chat with a document or with words.
  useEffect(() => {
    const [about, ask] = [params.get("about"), params.get("ask")];
    if (!about && !ask) return;
    update((old) => ({ ...old, text: ask ?? old.text, attachments: about ? [about] : [] }));
    change({ about: null, ask: null }, { replace: true });
  });

  const attachments = draft.attachments ?? thread?.attachments.value ?? [];
  // Even an empty list is sent, or the conversation would stay held to its earlier attachments.
  const choices = { model: model || undefined, attachments };
  function send(message: string): void {
    const session = id ?? draft.session ?? newSessionId();
    update(() => NO_DRAFT);
    void threadOf(session).ask({ message, ...choices });
    if (!id) navigate(`/chat/${session}`);
  }
  const askAgain = (request: Request): void => void thread?.ask({ ...request, ...choices }, { again: true });

  return (
    <div class="chat">
      <History current={id} />
      <div class="conversation">
        <div class="row heading">
          <IconButton
            class="compact-only"
            icon={HistoryIcon}
            label="Earlier chats"
            onClick={() => setShowsHistory(true)}
          />
          <h1 class="clip grow">{title}</h1>
          <Link class="button quiet icon compact-only" href="/chat" aria-label="New chat">
            <SquarePen size={16} aria-hidden />
          </Link>
        </div>
        <Following jumpOn={`${id} ${turns.length}`}>
          {thread &&
            turns.map((turn, index) => (
              <Exchange
                key={`${id} ${index}`}
                thread={thread}
                turn={turn}
                askAgain={index === turns.length - 1 ? askAgain : undefined}
              />
            ))}
          {turns.length === 0 &&
            (!thread || hasStatus(loading.error, 404) ? (
              <Welcome send={attachments.length ? undefined : send} />
            ) : (
              <Loaded query={loading}>{() => null}</Loaded>
            ))}
        </Following>
        <Composer
          thread={thread}
          isLoading={loading.isLoading && turns.length === 0}
          draft={draft}
          update={update}
          attachments={attachments}
          model={model}
          setModel={(name) => updateModel(() => name)}
          send={() => send(draft.text.trim())}
        />
      </div>
      {showsHistory && (
        <Dialog title="Chats" close={() => setShowsHistory(false)}>
          <History current={id} chosen={() => setShowsHistory(false)} />
        </Dialog>
      )}
    </div>
  );
}

/** Suggests questions that this vault can answer exactly: sums of its newest bills. */
function Welcome({ send }: { send?: (message: string) => void }): VNode {
  const newest = useQuery({
    queryKey: ["newest"],
    queryFn: () => reply(api.GET("/documents", { params: { query: { limit: 50 } } })),
  }).data?.items;
  if (newest?.length === 0 && send) {
    return (
      <Empty icon={MessagesSquare} title="There is nothing to ask about yet">
        <p>
          <Link href="/">Add documents to the vault</Link>, or attach a file to this chat.
        </p>
      </Empty>
    );
  }
  const issuers = [...new Set(newest?.flatMap(({ fields }) => (fields.total && fields.issuer) || []))].slice(0, 2);
  return (
    <Empty icon={MessagesSquare} title="Ask your documents">
      <p>Each answer cites its sources. Open one to see the very words on their page.</p>
      {send &&
        issuers
          .map((issuer) => `How much did we spend with ${issuer}?`)
          .map((question) => (
            <Button key={question} class="suggestion" onClick={() => send(question)}>
              {question}
            </Button>
          ))}
    </Empty>
  );
}
