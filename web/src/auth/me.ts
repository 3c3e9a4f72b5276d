// Who is signed in.

import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Doc, Got } from "../api/types";

export type Me = Got<"/me">;
export const MeContext = createContext<Me | null>(null);

export function useMe(): Me {
  const me = useContext(MeContext);
  if (!me) throw new Error("a page was drawn before signing in");
  return me;
}

/** Decides what to offer. The server decides what is allowed. */
export function mayChange(me: Me, doc: Doc): boolean {
  return me.scopes.includes("write") && (me.admin || doc.owner_id === me.user_id);
}
