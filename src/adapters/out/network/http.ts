/** A TLS client's key and chain, in PEM. */
export interface ClientIdentity {
  readonly key: string;
  readonly cert: string;
}

export interface HttpRequest {
  readonly url: string;
  readonly method?: string | undefined;
  readonly headers?: Readonly<Record<string, string>> | undefined;
  readonly body?: Uint8Array | undefined;
  /** For the whole exchange, redirects included. */
  readonly timeoutMs: number;
  readonly maxBytes: number;
  /** False to have a redirect returned, not followed. */
  readonly redirects?: boolean | undefined;
  /** False when the server must not get it twice, as when it spends a PIN's try. */
  readonly repeatable?: boolean | undefined;
  /** For what may travel as plain HTTP only within this machine: on loopback, even the config's proxy is passed by. */
  readonly directOnLoopback?: boolean | undefined;
  /** Like the `authorization` header, it is shown only to the origin of `url`. */
  readonly identity?: ClientIdentity | undefined;
  readonly signal?: AbortSignal | undefined;
}

export interface HttpResponse {
  readonly status: number;
  /** In seconds. */
  readonly retryAfter?: number | undefined;
  readonly body: Uint8Array;
}

/** Its message holds no URL, header or body. Each adapter turns it into a SealwrightError of its own. */
export class HttpFailure extends Error {
  readonly reason: "timeout" | "too_large" | "redirect" | "network" | "tls";

  constructor(reason: HttpFailure["reason"], message: string) {
    super(message);
    this.reason = reason;
  }
}

export interface Http {
  fetch(request: HttpRequest): Promise<HttpResponse>;
}

/** RFC 9110 §10.2.3: seconds, or a date. */
export function secondsToWait(header: string | null | undefined): number | undefined {
  const seconds = /^\d+$/.test(header ?? "")
    ? Number(header)
    : Math.ceil((Date.parse(header ?? "") - Date.now()) / 1000);
  return Number.isNaN(seconds) ? undefined : Math.max(seconds, 0);
}
