// The sign-in page, and the dialog that covers a page when its session ends.

import { useMutation, useQuery } from "@tanstack/preact-query";
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import logo from "../shell/logo.svg";
import { Button } from "../ui/Button";
import { Dialog } from "../ui/Dialog";
import { Field, Form } from "../ui/Form";
import { Problem } from "../ui/states";
import { findProvider, leaveForProvider, redeemCode, redeemKey } from "./grants";
import { forgetPage, keep, rememberPage } from "./session";
import "./auth.css";

export function SignInPage({ problem }: { problem?: unknown }): VNode {
  return (
    <main class="sign-in">
      <div class="panel stack">
        <img src={logo} alt="" width={44} height={44} />
        <h1>Sign in to Docvault</h1>
        <Problem error={problem} />
        <Ways />
      </div>
    </main>
  );
}

export function SessionEnded(): VNode {
  return (
    <Dialog title="Your session has ended">
      <p class="muted">Sign in again to return to this page. What you were typing is kept.</p>
      <Ways />
    </Dialog>
  );
}

function Ways(): VNode {
  const provider = useQuery({ queryKey: ["provider"], queryFn: findProvider });
  useEffect(() => {
    rememberPage();
    return forgetPage;
  }, []);
  if (provider.isPending) return <div class="skeleton block" />;
  const found = provider.data;
  if (!found) {
    return (
      <>
        <Problem error={provider.error} retry={provider.refetch} />
        <p class="muted">
          Open the link that <code>docvault serve</code> printed, or run <code>docvault sign-in</code> for a new one.
        </p>
        <Pasted />
      </>
    );
  }
  return (
    <>
      <Button tone="primary" onClick={() => leaveForProvider(found)} autofocus>
        Sign in with your account
      </Button>
      <details>
        <summary>Use a link or an API key</summary>
        <Pasted />
      </details>
    </>
  );
}

function Pasted(): VNode {
  const [secret, setSecret] = useState("");
  const signIn = useMutation({
    mutationFn: (text: string) => {
      const code = /#code=([^&\s]+)/.exec(text)?.[1];
      if (code) return redeemCode(decodeURIComponent(code));
      if (/^dv_[!-~]+$/.test(text)) return redeemKey(text);
      throw new Error("that is neither a sign-in link nor an API key, which starts with dv_");
    },
    onSuccess: keep,
  });
  return (
    <Form onSubmit={() => signIn.mutate(secret.trim())}>
      <Field
        label="Sign-in link or API key"
        type="password"
        autocomplete="off"
        required
        value={secret}
        set={setSecret}
      />
      <Problem error={signIn.error} />
      <Button tone="primary" type="submit" busy={signIn.isPending}>
        Sign in
      </Button>
    </Form>
  );
}
