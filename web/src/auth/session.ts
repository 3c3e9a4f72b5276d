// The session: shared by every tab, renewed before it expires, and ended only by a refusal.

import { signal } from "@preact/signals";
import { appRoot } from "../api/address";
import { ApiError, hasStatus } from "../api/errors";
import { forgetDrafts } from "../ui/drafts";
import { farewellAddress, type Grant, redeemCode, renew, returnFromProvider, revoke } from "./grants";

const SESSION = "docvault.session";
const RETURN_TO = "docvault.return-to";
const RENEWAL_MARGIN = 5 * 60_000;
const PAUSE_AFTER_FAILURE = 10_000;

function stored(): Grant | null {
  return JSON.parse(localStorage.getItem(SESSION) ?? "null") as Grant | null;
}

export const session = signal(stored());

export function keep(grant: Grant | null): void {
  if (grant) localStorage.setItem(SESSION, JSON.stringify(grant));
  else localStorage.removeItem(SESSION);
  session.value = grant;
}

/** Signing in may take a person to another site or another tab. */
export function rememberPage(): void {
  localStorage.setItem(RETURN_TO, location.href);
}

function ended(): ApiError {
  keep(null);
  return new ApiError(401, "your session has ended");
}

/** A token that lives for under ten minutes is renewed at half its life, or it would always be due. */
function isDue({ issuedAt, expiresAt }: Grant): boolean {
  return Date.now() >= expiresAt - Math.min(RENEWAL_MARGIN, (expiresAt - issuedAt) / 2);
}

let renewal: Promise<string> | undefined;

/** A refresh token works once, so requests share one renewal and tabs take turns. */
function replace(token: string): Promise<string> {
  async function inTurn(): Promise<string> {
    const current = stored();
    if (current && current.token !== token) return (session.value = current).token;
    if (!current?.refreshToken) throw ended();
    const renewed = await renew(current, current.refreshToken).catch((error: unknown) => {
      throw hasStatus(error, 400, 401, 403) ? ended() : error;
    });
    keep(renewed);
    return renewed.token;
  }
  // Plain HTTP to another machine has no locks. The server forgives two renewals at the same moment.
  const take = async (): Promise<string> =>
    isSecureContext ? await navigator.locks.request(SESSION, inTurn) : inTurn();
  return (renewal ??= take().finally(() => (renewal = undefined)));
}

export const credentialAfterRefusal = replace;

export async function credential(): Promise<string> {
  const grant = session.peek();
  if (!grant) throw new ApiError(401, "your session has ended");
  const isLive = (): boolean => Date.now() < grant.expiresAt;
  if (!isDue(grant) || (!grant.refreshToken && isLive())) return grant.token;
  return replace(grant.token).catch((error: unknown) => {
    if (session.peek() && isLive()) return grant.token;
    throw error;
  });
}

/** Looks every second instead of setting one timer, which would be late after the machine has slept. */
export function keepFresh(): void {
  let nextTry = 0;
  setInterval(() => {
    const grant = session.peek();
    if (!grant || !isDue(grant) || Date.now() < nextTry) return;
    nextTry = Date.now() + PAUSE_AFTER_FAILURE;
    credential().then(
      (token) => token !== grant.token && (nextTry = 0),
      () => "The next look tries again.",
    );
  }, 1000);
  addEventListener("storage", ({ key }) => {
    if (key === SESSION || key === null) session.value = stored();
  });
}

/** Finishes a sign-in whose code is in the address, and takes the code out of the address and the history. */
export async function arrive(): Promise<void> {
  const code = new URLSearchParams(location.hash.slice(1)).get("code");
  const answer = new URLSearchParams(location.search);
  const isAnswer = answer.has("state") && (answer.has("code") || answer.has("error"));
  if (!location.pathname.startsWith(appRoot.pathname)) {
    history.replaceState(null, "", appRoot.href + location.search);
  }
  if (!code && !isAnswer) return;
  const remembered = location.pathname === appRoot.pathname ? localStorage.getItem(RETURN_TO) : null;
  const fallback = isAnswer ? appRoot.href : location.pathname + location.search;
  history.replaceState(null, "", remembered?.startsWith(appRoot.href) ? remembered : fallback);
  keep(await (code ? redeemCode(code) : returnFromProvider(answer)));
}

export function forgetPage(): void {
  localStorage.removeItem(RETURN_TO);
}

export async function signOut(): Promise<void> {
  const grant = session.peek();
  localStorage.removeItem(SESSION);
  forgetDrafts();
  // This browser forgets the session whether or not the server can be told.
  if (grant) await revoke(grant).catch(() => undefined);
  location.assign(grant ? farewellAddress(grant) : appRoot);
}
