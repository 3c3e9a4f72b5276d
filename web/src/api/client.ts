// The typed client. Every request carries a fresh credential, and one that is refused is tried once with a renewed one.

import { QueryClient } from "@tanstack/preact-query";
import createClient from "openapi-fetch";
import { credential, credentialAfterRefusal } from "../auth/session";
import { apiRoot } from "./address";
import { ApiError, hasStatus, send } from "./errors";
import type { paths } from "../../generated/schema";

export async function authorised<T>(attempt: (authorization: string) => Promise<T>): Promise<T> {
  const token = await credential();
  try {
    return await attempt(`Bearer ${token}`);
  } catch (error) {
    if (!hasStatus(error, 401)) throw error;
    return attempt(`Bearer ${await credentialAfterRefusal(token)}`);
  }
}

export const api = createClient<paths>({
  baseUrl: apiRoot.href,
  fetch: (request) =>
    authorised((authorization) => {
      const copy = request.clone();
      copy.headers.set("Authorization", authorization);
      // A clone's own signal can be collected as garbage, after which it would never hear of an abort.
      return send(new Request(copy, { signal: request.signal }));
    }),
});

/** The body of a reply. Failures have been thrown by now. */
export async function reply<T>(call: Promise<{ data?: T }>): Promise<NonNullable<T>> {
  return (await call).data as NonNullable<T>;
}

export const queries = new QueryClient({
  defaultOptions: {
    // The server may well be on this machine, so being offline is no reason to wait.
    mutations: { networkMode: "always" },
    queries: {
      networkMode: "always",
      staleTime: 5_000,
      retry: (failures, error) => failures < 2 && error instanceof ApiError && hasStatus(error, 0, 429, 502, 503),
    },
  },
});

export function refetch(...subjects: string[]): void {
  for (const subject of subjects) void queries.invalidateQueries({ queryKey: [subject] });
}
