// The next message of a conversation, before it is sent.

export interface Draft {
  text: string;
  /** Documents to answer from, in place of those that the conversation is held to. */
  attachments?: string[];
  /** The id that a new conversation will have, once a file has been attached to it. */
  session?: string;
}

export const NO_DRAFT: Draft = { text: "" };

export const draftName = (id: string | undefined): string => (id ? `chat.${id}` : "new-chat");
