// Stand-ins for what lies around the server on AWS: a gateway that serves it under a stage, and Cognito.

import { createHash, generateKeyPairSync, randomUUID, sign } from "node:crypto";
import { request as forward } from "node:http";
import { text } from "node:stream/consumers";
import type { Listen } from "./fixtures";
import type { Settings } from "./server";

/** Like API Gateway, it takes the stage off the path, tells the server nothing of it, and refuses any other path. */
export async function gateway(listen: Listen, target: string): Promise<{ stage: string; refused: string[] }> {
  const refused: string[] = [];
  const origin = await listen((request, response) => {
    const [, rest] = /^\/vault(?:\/|$)(.*)/.exec(request.url!) ?? [];
    if (rest === undefined) return (refused.push(request.url!), response.writeHead(403).end());
    const onward = forward(`${target}/${rest}`, { method: request.method, headers: request.headers }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode!, reply.headers)),
    );
    return request.pipe(onward.on("error", () => response.destroy()));
  });
  return { stage: `${origin}/vault`, refused };
}

const CLIENT = "web-client";

/** Signs in whoever comes, but holds the browser to its callback and to PKCE. Only its ID tokens are valid. */
export async function cognito(listen: Listen, tokenSeconds: number) {
  const { publicKey, privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const pool = { callback: "", refreshTokens: new Set<string>(), renewals: 0 };
  const challenges = new Map<string, string | null>();

  function idToken(): string {
    const iat = Math.floor(Date.now() / 1000);
    const person = {
      sub: "ada",
      email: "ada@example.com",
      email_verified: true,
      "custom:team": "default",
      "custom:level": "10",
    };
    const claims = {
      iss: origin,
      aud: CLIENT,
      token_use: "id",
      jti: randomUUID(),
      iat,
      exp: iat + tokenSeconds,
      ...person,
    };
    const signed = [{ alg: "RS256", kid: "key" }, claims]
      .map((part) => Buffer.from(JSON.stringify(part)).toString("base64url"))
      .join(".");
    return `${signed}.${sign("sha256", Buffer.from(signed), privateKey).toString("base64url")}`;
  }

  function grant(form: URLSearchParams): object | undefined {
    const tokens = { id_token: idToken(), access_token: "not-for-the-vault" };
    if (pool.refreshTokens.has(form.get("refresh_token") ?? "")) return (pool.renewals++, tokens);
    const proof = createHash("sha256")
      .update(form.get("code_verifier") ?? "")
      .digest("base64url");
    if (challenges.get(form.get("code") ?? "") !== proof || form.get("redirect_uri") !== pool.callback)
      return undefined;
    const refresh_token = randomUUID();
    pool.refreshTokens.add(refresh_token);
    return { ...tokens, refresh_token };
  }

  const origin: string = await listen(async (request, response) => {
    const { pathname, searchParams: query } = new URL(request.url!, origin);
    const form = new URLSearchParams(await text(request));
    const answer = (status: number, body: unknown) =>
      response.writeHead(status, { "Access-Control-Allow-Origin": "*" }).end(JSON.stringify(body));
    const redirect = (Location: string) => response.writeHead(302, { Location }).end();
    if (pathname === "/keys")
      return answer(200, { keys: [{ ...publicKey.export({ format: "jwk" }), kid: "key", alg: "RS256", use: "sig" }] });
    if ((query.get("client_id") ?? form.get("client_id")) !== CLIENT) return answer(400, { error: "invalid_client" });
    if (pathname === "/oauth2/authorize" && query.get("redirect_uri") === pool.callback) {
      const code = randomUUID();
      challenges.set(code, query.get("code_challenge"));
      return redirect(`${pool.callback}?${new URLSearchParams({ code, state: query.get("state") ?? "" })}`);
    }
    if (pathname === "/logout" && query.get("logout_uri") === pool.callback) return redirect(pool.callback);
    if (pathname === "/oauth2/revoke") return answer(200, pool.refreshTokens.delete(form.get("token") ?? ""));
    const tokens = pathname === "/oauth2/token" && grant(form);
    return tokens ? answer(200, tokens) : answer(400, { error: "invalid_grant" });
  });
  const settings: Settings = {
    DOCVAULT_JWT_ISSUER: origin,
    DOCVAULT_JWT_AUDIENCE: CLIENT,
    DOCVAULT_JWKS_URL: `${origin}/keys`,
    DOCVAULT_SIGN_IN_URL: origin,
  };
  return { pool, settings };
}
