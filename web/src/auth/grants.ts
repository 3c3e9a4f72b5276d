// Getting, renewing and giving back tokens: from the vault itself, or from an OpenID provider such as Cognito.

import createClient from "openapi-fetch";
import { apiRoot, appRoot } from "../api/address";
import { send } from "../api/errors";
import type { paths } from "../../generated/schema";
import type { Got, TokenRequest } from "../api/types";

export type Provider = NonNullable<Got<"/auth/config">["oidc"]>;

export interface Grant {
  token: string;
  refreshToken?: string;
  /** In milliseconds on this machine's clock, which need not agree with the server's. */
  issuedAt: number;
  expiresAt: number;
  /** Absent when the vault issued the token. */
  provider?: Provider;
}

const PENDING = "docvault.pending-sign-in";
const anonymous = createClient<paths>({ baseUrl: apiRoot.href, fetch: send });

export async function findProvider(): Promise<Provider | null> {
  return (await anonymous.GET("/auth/config")).data?.oidc ?? null;
}

function lasting(seconds: number): Pick<Grant, "issuedAt" | "expiresAt"> {
  return { issuedAt: Date.now(), expiresAt: Date.now() + seconds * 1000 };
}

async function fromVault(body: TokenRequest): Promise<Grant> {
  const tokens = (await anonymous.POST("/auth/token", { body })).data!;
  return { token: tokens.access_token, refreshToken: tokens.refresh_token, ...lasting(tokens.expires_in) };
}

export function redeemCode(code: string): Promise<Grant> {
  return fromVault({ code });
}

/** Trades a key for a session, so that the browser never keeps the key. */
export async function redeemKey(key: string): Promise<Grant> {
  const made = await anonymous.POST("/auth/codes", { body: {}, headers: { Authorization: `Bearer ${key}` } });
  return redeemCode(made.data!.code);
}

function postForm(url: string, fields: Record<string, string>): Promise<Response> {
  return send(new Request(url, { method: "POST", body: new URLSearchParams(fields) }));
}

/** The ID token is the credential, because only it names the audience and carries the team. */
async function fromProvider(provider: Provider, fields: Record<string, string>): Promise<Grant> {
  const response = await postForm(provider.token_endpoint, { client_id: provider.client_id, ...fields });
  const tokens = (await response.json()) as { id_token?: string; refresh_token?: string };
  const claims = tokens.id_token?.split(".")[1];
  if (!tokens.id_token || !claims) throw new Error("the sign-in service gave no ID token");
  const { iat, exp } = JSON.parse(atob(claims.replaceAll("-", "+").replaceAll("_", "/"))) as {
    iat: number;
    exp: number;
  };
  const refreshToken = tokens.refresh_token ?? fields.refresh_token;
  return { token: tokens.id_token, refreshToken, provider, ...lasting(exp - iat) };
}

export function renew({ provider }: Grant, refresh_token: string): Promise<Grant> {
  return provider
    ? fromProvider(provider, { grant_type: "refresh_token", refresh_token })
    : fromVault({ refresh_token });
}

function base64url(bytes: Uint8Array): string {
  return btoa(String.fromCharCode(...bytes)).replace(/[+/=]/g, (sign) => ({ "+": "-", "/": "_" })[sign] ?? "");
}

function withQuery(address: string, fields: Record<string, string>): URL {
  const url = new URL(address);
  for (const [name, value] of Object.entries(fields)) url.searchParams.set(name, value);
  return url;
}

/** Starts the code flow with PKCE (RFC 7636). */
export async function leaveForProvider(provider: Provider): Promise<void> {
  const random = (): string => base64url(crypto.getRandomValues(new Uint8Array(32)));
  const [verifier, state] = [random(), random()];
  sessionStorage.setItem(PENDING, JSON.stringify({ verifier, state, provider }));
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(verifier));
  location.assign(
    withQuery(provider.authorization_endpoint, {
      response_type: "code",
      client_id: provider.client_id,
      scope: provider.scope,
      redirect_uri: appRoot.href,
      state,
      code_challenge: base64url(new Uint8Array(digest)),
      code_challenge_method: "S256",
    }),
  );
}

export async function returnFromProvider(answer: URLSearchParams): Promise<Grant> {
  const pending = JSON.parse(sessionStorage.getItem(PENDING) ?? "null") as {
    verifier: string;
    state: string;
    provider: Provider;
  } | null;
  sessionStorage.removeItem(PENDING);
  if (pending?.state !== answer.get("state")) throw new Error("this sign-in was not started in this tab");
  const code = answer.get("code");
  if (!code) throw new Error(answer.get("error_description") ?? "the sign-in service refused");
  return fromProvider(pending.provider, {
    grant_type: "authorization_code",
    code,
    code_verifier: pending.verifier,
    redirect_uri: appRoot.href,
  });
}

export async function revoke({ provider, token, refreshToken }: Grant): Promise<void> {
  if (!provider) await anonymous.POST("/auth/revoke", { body: { token: refreshToken ?? token } });
  else if (provider.revocation_endpoint && refreshToken) {
    await postForm(provider.revocation_endpoint, { client_id: provider.client_id, token: refreshToken });
  }
}

/** Where to go after signing out. Cognito reads `logout_uri`, and other providers the standard name. */
export function farewellAddress({ provider }: Grant): URL {
  if (!provider?.logout_endpoint) return appRoot;
  const back = appRoot.href;
  return withQuery(provider.logout_endpoint, {
    client_id: provider.client_id,
    logout_uri: back,
    post_logout_redirect_uri: back,
  });
}
