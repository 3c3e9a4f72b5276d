// Chooses between signing in and the pages.

import { useQuery } from "@tanstack/preact-query";
import { Compass } from "lucide-preact";
import type { VNode } from "preact";
import { useEffect, useErrorBoundary, useRef } from "preact/hooks";
import { Link, Route, Router, Switch, useLocation } from "wouter-preact";
import { appRoot } from "../api/address";
import { api, queries, reply } from "../api/client";
import { MeContext } from "../auth/me";
import { forgetPage, session } from "../auth/session";
import { SessionEnded, SignInPage } from "../auth/SignIn";
import { ChatPage } from "../chat/ChatPage";
import { DocumentPage } from "../document/DocumentPage";
import { InsightsPage } from "../insights/InsightsPage";
import { QueuePage } from "../queue/QueuePage";
import { SettingsPage } from "../settings/SettingsPage";
import { Confirmation } from "../ui/Dialog";
import { keepDraftsFor } from "../ui/drafts";
import { Empty, Problem } from "../ui/states";
import { Toasts } from "../ui/toasts";
import { UploadTray } from "../vault/UploadTray";
import { VaultPage } from "../vault/VaultPage";
import { Shell } from "./Shell";

export function App({ problem }: { problem: unknown }): VNode | null {
  const signedIn = session.value !== null;
  // Any new token may be someone else's: tabs share the session.
  const token = session.value?.token;
  const me = useQuery({ queryKey: ["me"], queryFn: () => reply(api.GET("/me")), enabled: signedIn });
  const person = me.data && `${me.data.team}/${me.data.user_id}`;
  const first = useRef<string>();
  first.current ??= person;
  useEffect(() => {
    if (token && first.current) void queries.invalidateQueries({ queryKey: ["me"] });
  }, [token]);
  useEffect(() => {
    if (!signedIn) return;
    forgetPage();
    if (first.current) void queries.invalidateQueries();
  }, [signedIn]);
  useEffect(() => {
    // Nothing that was loaded for one person stays on the screen of the next.
    if (person !== first.current) location.reload();
  }, [person]);

  if (!me.data) {
    if (!signedIn) return <SignInPage problem={problem} />;
    return (
      me.error && (
        <main class="sign-in">
          <Problem error={me.error} retry={me.refetch} />
        </main>
      )
    );
  }
  keepDraftsFor(first.current ?? "");
  return (
    <MeContext.Provider value={me.data}>
      <Router base={appRoot.pathname.slice(0, -1)}>
        <Shell>
          <Pages />
        </Shell>
        <UploadTray />
      </Router>
      <Toasts />
      <Confirmation />
      {!signedIn && <SessionEnded />}
    </MeContext.Provider>
  );
}

function Pages(): VNode {
  const [path] = useLocation();
  const [fault, recover] = useErrorBoundary() as [unknown, () => void];
  // eslint-disable-next-line hooks/exhaustive-deps -- going to another page is what clears a fault
  useEffect(recover, [path]);
  if (fault) {
    return (
      <div class="page">
        <Problem error={fault} retry={recover} />
      </div>
    );
  }
  return (
    <Switch>
      <Route path="/">{() => <VaultPage key="vault" trashed={false} />}</Route>
      <Route path="/trash">{() => <VaultPage key="trash" trashed />}</Route>
      <Route path="/documents/:id">{({ id }) => <DocumentPage key={id} id={id} />}</Route>
      <Route path="/chat/:id?">{({ id }) => <ChatPage id={id} />}</Route>
      <Route path="/queue/:tab?">{({ tab }) => <QueuePage tab={tab} />}</Route>
      <Route path="/insights">{() => <InsightsPage />}</Route>
      <Route path="/settings/:tab?">{({ tab }) => <SettingsPage tab={tab} />}</Route>
      <Route>
        <Empty icon={Compass} title="There is no such page">
          <Link href="/">Go to the vault</Link>
        </Empty>
      </Route>
    </Switch>
  );
}
