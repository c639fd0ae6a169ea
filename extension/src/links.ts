import type { Answer, Question } from "../../src/domain/rules/web-signing/messages.ts";
import type { WebError, WebProgress, WebResponse } from "../../src/domain/rules/web-signing/protocol.ts";
import type { Summary } from "../../src/domain/rules/web-signing/summary.ts";

// What the extension's own parts say to each other, over named ports.

export const PAGE_PORT = "page";
export const WINDOW_PORT = "window";

export type FromContent =
  | { readonly type: "ping" }
  | { readonly type: "sign"; readonly request: unknown }
  | { readonly type: "unreadable"; readonly request: unknown }
  | { readonly type: "cancel" };

export type ToContent =
  | { readonly type: "allowed" }
  | { readonly type: "refused" }
  | { readonly type: "progress"; readonly progress: WebProgress }
  | { readonly type: "response"; readonly response: WebResponse };

export type FromWindow = ({ readonly type: "confirm" } & Answer) | { readonly type: "cancel" };

export interface Ending {
  readonly signed: number;
  readonly failed: number;
  /** The first few. */
  readonly errors: readonly WebError[];
}

/** All that the window shows. It is sent whole at each change. */
export interface View {
  readonly stage: "searching" | "asking" | "unlocking" | "signing" | "cancelling" | "ended";
  readonly origin: string;
  readonly summary: Summary;
  readonly question?: Question | undefined;
  /** Where the page named no certificate. They never leave the extension. */
  readonly choices?: readonly Question[] | undefined;
  readonly progress?: WebProgress | undefined;
  readonly detail?: string | undefined;
  readonly ending?: Ending | undefined;
}

/** Posting to a port whose other end has gone throws, and by then nobody is left to tell. */
export function tell<Message>(port: chrome.runtime.Port | undefined, message: Message): void {
  try {
    port?.postMessage(message);
  } catch {}
}
