// Refusals and failures, as sentences for a person.

import type { Schema } from "./types";

export class ApiError extends Error {
  /** The status is 0 when the server was not reached. */
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }

  static fromBody(status: number, body: string): ApiError {
    try {
      const { error } = JSON.parse(body) as Partial<Schema["ErrorBody"]>;
      if (typeof error === "string") return new ApiError(status, error);
    } catch {
      // A gateway or a bucket answers in words of its own.
    }
    return new ApiError(status, `the server answered with status ${status}`);
  }

  static unreachable(): ApiError {
    return new ApiError(0, "the server cannot be reached");
  }
}

/** `fetch`, except that anything but success is thrown as an `ApiError`. */
export async function send(request: Request): Promise<Response> {
  const response = await fetch(request).catch((error: unknown) => {
    throw request.signal.aborted ? error : ApiError.unreachable();
  });
  if (!response.ok) throw ApiError.fromBody(response.status, await response.text());
  return response;
}

export function hasStatus(error: unknown, ...statuses: number[]): boolean {
  return error instanceof ApiError && statuses.includes(error.status);
}

/** The API's messages are lower-case clauses. */
export function sentence(problem: unknown): string {
  const text = problem instanceof Error ? problem.message : String(problem);
  return text.charAt(0).toUpperCase() + text.slice(1) + (/[.!?]$/.test(text) ? "" : ".");
}
