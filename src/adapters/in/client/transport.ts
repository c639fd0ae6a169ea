import { toBase64 } from "../../../domain/basics/bytes/encodings.ts";
import { type ErrorCode, SealwrightError } from "../../../domain/basics/errors/error.ts";
import { ERROR_KINDS } from "../../../domain/basics/errors/kinds.ts";
import { isRecord } from "../../../domain/basics/json.ts";
import type { ClientCall, ClientOptions } from "./types.ts";

export interface Call extends ClientCall {
  /** A Blob goes as it is, and anything else as JSON. */
  readonly body?: object | undefined;
  readonly idempotencyKey?: string | undefined;
}

/** JSON with bytes as base64. The holder is asked for the value, because a Buffer has its own toJSON. */
export const toJson = (value: unknown): string =>
  JSON.stringify(value, function (this: Record<string, unknown>, name, member) {
    const own = this[name];
    return own instanceof Uint8Array ? toBase64(own) : member;
  });

function errorOf({ status, headers }: Response, body: unknown): SealwrightError {
  const retryAfter = Number(headers.get("retry-after"));
  const facts = { status, ...(retryAfter > 0 && { retryAfter }) };
  if (!isRecord(body) || typeof body.code !== "string" || typeof body.detail !== "string") {
    const message = `The answer (HTTP ${status}) is not the service's. Check the URL and any proxy.`;
    return new SealwrightError("service_unreachable", message, facts);
  }
  const details = { ...(isRecord(body.details) && body.details), ...facts };
  // A later service may have codes that this client lacks.
  return Object.hasOwn(ERROR_KINDS, body.code)
    ? new SealwrightError(body.code as ErrorCode, body.detail, details)
    : new SealwrightError("internal_error", body.detail, { ...details, code: body.code });
}

function headersOf(token: string, { body, idempotencyKey }: Call): Record<string, string> {
  // Checked here because fetch would quote a bad value in its error.
  if (!/^[!-~]+$/.test(token) || /[^ -~]/.test(idempotencyKey ?? ""))
    throw new SealwrightError(
      "invalid_argument",
      "The token and the idempotency key must be printable ASCII.",
    );
  return {
    authorization: `Bearer ${token}`,
    ...(body && { "content-type": body instanceof Blob ? "application/octet-stream" : "application/json" }),
    ...(idempotencyKey !== undefined && { "idempotency-key": idempotencyKey }),
  };
}

export function transport({ url, token, fetch: send = fetch }: ClientOptions) {
  if (!url || !URL.canParse(url) || !token)
    throw new SealwrightError("invalid_argument", "A client needs the service's url, and a token.");
  const base = `${String(url).replace(/\/+$/, "")}/v1/`;
  return async <Answer>(method: string, path: string, call: Call = {}): Promise<Answer> => {
    const { body, signal } = call;
    const headers = headersOf((typeof token === "string" ? token : await token()).trim(), call);
    const failed = (cause: unknown): never => {
      if (signal?.aborted) throw new SealwrightError("aborted", "The call was aborted.", {}, { cause });
      const message = "The service did not answer. Check its URL and the network.";
      throw new SealwrightError("service_unreachable", message, {}, { cause });
    };
    const sent = body instanceof Blob ? body : body && toJson(body);
    const response = await send(base + path, {
      method,
      headers,
      body: sent,
      signal,
      redirect: "error",
    }).catch(failed);
    if (response.status === 204) return undefined as Answer;
    const answer: unknown = await response
      .json()
      .catch((cause) => (signal?.aborted ? failed(cause) : undefined));
    if (response.ok && isRecord(answer)) return answer as Answer;
    throw errorOf(response, answer);
  };
}
