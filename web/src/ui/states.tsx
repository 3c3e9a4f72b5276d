// What stands in for content: while it loads, when there is none, and when it has failed.

import type { UseQueryResult } from "@tanstack/preact-query";
import { CircleAlert, type LucideIcon } from "lucide-preact";
import type { ComponentChildren, VNode } from "preact";
import { sentence } from "../api/errors";
import { Button } from "./Button";

export function Empty(props: { icon: LucideIcon; title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <props.icon size={24} aria-hidden />
      <h2>{props.title}</h2>
      {props.children}
    </div>
  );
}

export function Problem({ error, retry }: { error: unknown; retry?: () => unknown }): VNode | null {
  if (!error) return null;
  return (
    <div class="notice red" role="alert">
      <CircleAlert size={16} aria-hidden />
      <span class="grow">{sentence(error)}</span>
      {retry && (
        <Button small onClick={() => retry()}>
          Try again
        </Button>
      )}
    </div>
  );
}

export function Loaded<T>(props: { query: UseQueryResult<T>; children: (data: T) => ComponentChildren }): VNode {
  const { data, error, refetch } = props.query;
  if (data !== undefined) return <>{props.children(data)}</>;
  return error ? <Problem error={error} retry={refetch} /> : <div class="skeleton block" />;
}
