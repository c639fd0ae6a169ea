import type { WebProgress } from "./protocol.ts";

/** The `type` of each `window.postMessage`. The first two are the protocol's (§12.1); the rest are ours. */
export const PageMessage = {
  request: "HSM_SIGN_REQUEST",
  response: "HSM_SIGN_RESPONSE",
  cancel: "HSM_SIGN_CANCEL",
  progress: "HSM_SIGN_PROGRESS",
  ping: "HSM_SIGN_PING",
  pong: "HSM_SIGN_PONG",
} as const;

export const HOST_NAME = "sealwright.host";

/** The version of the dialogue below. A peer opts into it by sending it as `sealwright`. */
export const DIALOGUE_VERSION = 1;

/** What the person is asked to confirm, as the host finds it on the token. */
export interface Question {
  readonly certificate: {
    readonly name: string;
    readonly subject: string;
    readonly issuer: string;
    readonly serial: string;
    readonly notAfter: string;
    readonly sha256: string;
  };
  readonly token: string;
  /** Where the PIN comes from: the window, the reader's keypad, or nowhere that concerns the person. */
  readonly pin: "window" | "pad" | "none";
  readonly wrongPin: boolean;
  readonly finalTry: boolean;
}

export interface Answer {
  readonly pin?: string | undefined;
  /** The index of the choice that the person took, where they had several. */
  readonly choice?: number | undefined;
}

/** With `choices`, the person may take any of them, and `question` is the one to show first. */
export interface Asking {
  readonly question: Question;
  readonly choices?: readonly Question[] | undefined;
}

export type ToHost =
  | { readonly type: "sign"; readonly origin: string; readonly request: unknown }
  | ({ readonly type: "confirm" } & Answer)
  | { readonly type: "cancel" };

export type FromHost =
  | ({ readonly type: "question" } & Asking)
  | { readonly type: "progress"; readonly progress: WebProgress }
  /** More about a failure than the page may know. */
  | { readonly type: "detail"; readonly detail: string }
  /** A piece of the response's JSON. */
  | { readonly type: "part"; readonly text: string; readonly last: boolean };

/** Escaped at six bytes each, this many characters still fit Chrome's 1 MB for a host's message. */
const PART_LENGTH = 160 * 1024;

/** Chrome would spoil half a surrogate pair, so none is split. */
export function inParts(json: string): FromHost[] {
  const parts: FromHost[] = [];
  for (let from = 0; from < json.length; ) {
    const splitsPair = (json.codePointAt(from + PART_LENGTH - 1) ?? 0) > 0xffff;
    const to = from + PART_LENGTH - (splitsPair ? 1 : 0);
    parts.push({ type: "part", text: json.slice(from, to), last: to >= json.length });
    from = to;
  }
  return parts;
}
