import type { JwsApi } from "../../../app/api/jws.ts";
import type { Sealwright } from "../../../app/api/sealwright.ts";
import { warnOnConsole } from "../../../app/foundations/console-warning.ts";
import { type Call, plain } from "../../../app/use-cases/calls.ts";
import { checkedOptions } from "../../../app/use-cases/checked-options.ts";
import type { VerifyOptions } from "../../../app/use-cases/verify/options.ts";
import { VERIFY } from "../../../app/use-cases/verify/options.ts";
import { concat } from "../../../domain/basics/bytes/bytes.ts";
import { asSealwrightError, SealwrightError } from "../../../domain/basics/errors/error.ts";
import { oneOf, TEXT, whole } from "../../../domain/basics/options/table.ts";
import { type MessageRules, type RequestHead, verifyMessage } from "./signed-message.ts";

/**
 * How requests are verified.
 *
 * @example
 * app.use(expressJws(sw, { onFailure: 403, maxBodyBytes: 64 * 1024 }));
 */
export interface JwsMiddlewareOptions extends Omit<VerifyOptions, "signal" | "at">, MessageRules {
  /** `jws` (the default) is a signature over the body. `jades` is one over headers, with a `Digest` of the body. */
  readonly format?: "jws" | "jades" | undefined;
  /** Default: the config's `signatureHeader`. */
  readonly header?: string | undefined;
  /** Answer 401 (the default) or 403; or `continue`, and leave the error for the handler to judge. */
  readonly onFailure?: 401 | 403 | "continue" | undefined;
  /** The body is held in memory. Default 1 MiB. */
  readonly maxBodyBytes?: number | undefined;
}

/**
 * What the handler is told. `error` is set only under `onFailure: "continue"`.
 *
 * @example
 * app.post("/payments", (req, res) => res.json({ from: req.jws.subject }));
 */
export type JwsOutcome = { readonly body: Uint8Array } & (
  | { readonly subject: string; readonly error?: undefined }
  | { readonly subject?: undefined; readonly error: SealwrightError }
);

export interface Verifier {
  readonly jws: Pick<JwsApi, "verify" | "headerName">;
  readonly jades?: Pick<Sealwright["jades"], "verify">;
}

export interface IncomingRequest {
  header(name: string): string | undefined;
  head(): RequestHead;
  readonly consumed: boolean;
  chunks(): AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

export interface Refusal {
  readonly status: number;
  readonly headers: Record<string, string>;
  readonly json: string;
}

/** The sender gets the code only: messages name pins and settings. */
function refusal(status: number, { code }: SealwrightError): Refusal {
  const headers = {
    "content-type": "application/json",
    ...(status === 401 && { "www-authenticate": "JWS" }),
  };
  return { status, headers, json: JSON.stringify({ error: { code } }) };
}

const { signal: _, ...PER_REQUEST } = VERIFY.options;
const MIDDLEWARE: Call = {
  name: "the JWS middleware",
  options: {
    ...PER_REQUEST,
    header: plain(TEXT, "headerName", "signatureHeader"),
    onFailure: plain({ kind: "either", of: [whole(400, 599), oneOf("continue")] }, "onError"),
    maxBodyBytes: plain(undefined, "limit", "bodyLimit", "maxBodySize"),
    format: plain(oneOf("jws", "jades"), "jades"),
    requiredHeaders: { ...plain({ kind: "list", of: TEXT }, "signedHeaders"), refusesNull: true },
    maxAgeSeconds: { ...plain(whole(1, 31_536_000), "maxAge"), refusesNull: true },
  },
};

/** They would be dropped with a plain JWS, and the caller relies on them. */
export function refuseWithoutJades<Options extends { format?: unknown }>(
  options: Options,
  ...names: (keyof Options & string)[]
): void {
  const option = names.find((name) => options[name] !== undefined);
  if (option && options.format !== "jades")
    throw new SealwrightError("invalid_argument", `\`${option}\` needs \`format: "jades"\`.`, { option });
}

/** Finds a mistake when the server starts, and not as a refusal of each request. */
export function checkedSetUp(given: JwsMiddlewareOptions): JwsMiddlewareOptions {
  const options = checkedOptions({ warn: warnOnConsole }, MIDDLEWARE, undefined, given);
  refuseWithoutJades(options, "requiredHeaders", "maxAgeSeconds");
  const { maxBodyBytes = 0 } = options;
  if (typeof maxBodyBytes === "number" && maxBodyBytes >= 0) return options;
  throw new SealwrightError("invalid_argument", "`maxBodyBytes` must be a number.", {
    option: "maxBodyBytes",
  });
}

async function readBody(request: IncomingRequest, maxBytes: number): Promise<Uint8Array | undefined> {
  if (Number(request.header("content-length")) > maxBytes) return undefined;
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of request.chunks()) {
    size += chunk.length;
    if (size > maxBytes) return undefined;
    chunks.push(chunk);
  }
  return concat(chunks);
}

/** Throws `body_already_consumed` in every failure mode: that is the server's fault, not the sender's. */
export async function checkRequest(
  { jws, jades }: Verifier,
  request: IncomingRequest,
  options: JwsMiddlewareOptions,
): Promise<JwsOutcome | Refusal> {
  const { header = jws.headerName, onFailure = 401, maxBodyBytes = 1 << 20, format, ...toVerify } = options;
  if (format === "jades" && !jades)
    throw new SealwrightError(
      "invalid_argument",
      "The format jades needs a whole instance. Pass what `open` returned.",
    );
  if (request.consumed) {
    throw new SealwrightError(
      "body_already_consumed",
      "The request's body was already read. Install the JWS middleware before any body parser.",
    );
  }
  const body = await readBody(request, maxBodyBytes);
  if (!body) return refusal(413, new SealwrightError("limit_exceeded", "The body is past maxBodyBytes."));
  try {
    const signature = request.header(header);
    if (!signature)
      throw new SealwrightError(
        "missing_required_header",
        `The request has no ${header} header. Have the sender sign it.`,
        { header },
      );
    const { subject } = await (format === "jades" && jades
      ? verifyMessage(jades, signature, request.head(), body, toVerify)
      : jws.verify(signature, body, toVerify));
    return { subject, body };
  } catch (thrown) {
    const error = asSealwrightError(thrown);
    if (onFailure === "continue") return { error, body };
    // An outage on our side says nothing about the sender, who should try again.
    return refusal(error.kind === "external" ? 503 : onFailure, error);
  }
}
