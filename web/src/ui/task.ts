// Work that a form starts, with its progress and its failure.

import { useMutation, type UseMutationResult } from "@tanstack/preact-query";
import { useRef } from "preact/hooks";

/** `useMutation` learns of a new function only after the next paint, so a quick Enter would send older values. */
export function useTask<Result, Input = void>(
  run: (input: Input) => Promise<Result>,
): UseMutationResult<Result, Error, Input> {
  const latest = useRef(run);
  latest.current = run;
  return useMutation({ mutationFn: (input: Input) => latest.current(input) });
}
