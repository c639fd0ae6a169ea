import { createHash } from "node:crypto";
import { digestInput } from "../../../app/foundations/input.ts";
import { idempotently, type Outcome } from "../../../app/use-cases/service/idempotency.ts";
import { toHex } from "../../../domain/basics/bytes/encodings.ts";
import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { isRecord } from "../../../domain/basics/json.ts";
import { problemOf } from "../../../domain/rules/service/problem.ts";
import type { Exchange } from "./exchange.ts";

const WHOLE_BYTES = 1 << 20;
const PRIVATE = { "cache-control": "no-store", "x-content-type-options": "nosniff" };
const JSON_HEADERS = { ...PRIVATE, "content-type": "application/json" };

export const json = (value: unknown, status = 200): Response =>
  new Response(JSON.stringify(value), { status, headers: { ...JSON_HEADERS } });

export function problem(error: SealwrightError): Response {
  const body = problemOf(error);
  const { retryAfter = body.status === 503 ? 1 : undefined, allow } = error.details;
  const headers: Record<string, string> = { ...PRIVATE, "content-type": "application/problem+json" };
  if (retryAfter) headers["retry-after"] = String(retryAfter);
  if (allow) headers.allow = String(allow);
  if (body.status === 401) headers["www-authenticate"] = 'Bearer realm="sealwright"';
  return new Response(JSON.stringify(body), { status: body.status, headers });
}

/** JSON with the envelope as base64, made piece by piece, so that a large one is never held whole. */
async function* asJson(outcome: Outcome): AsyncGenerator<string> {
  yield '{"envelope":"';
  let rest = Buffer.alloc(0);
  for await (const part of outcome.parts()) {
    const bytes = Buffer.concat([rest, part]);
    const whole = bytes.length - (bytes.length % 3);
    yield bytes.toString("base64", 0, whole);
    rest = bytes.subarray(whole);
  }
  const facts = JSON.stringify(outcome.facts).slice(1);
  yield `${rest.toString("base64")}"${facts === "}" ? "" : ","}${facts}`;
}

function streamOf(
  pieces: AsyncIterable<string | Uint8Array> | Iterable<Uint8Array>,
): ReadableStream<Uint8Array> {
  const iterator =
    Symbol.asyncIterator in pieces ? pieces[Symbol.asyncIterator]() : pieces[Symbol.iterator]();
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await iterator.next();
      if (done) controller.close();
      else controller.enqueue(typeof value === "string" ? Buffer.from(value) : value);
    },
  });
}

async function envelopeAnswer({ incoming }: Exchange, outcome: Outcome): Promise<Response> {
  const headers: Record<string, string> = { ...JSON_HEADERS };
  if (outcome.replayed) headers["idempotent-replayed"] = "true";
  if (incoming.headers.accept?.startsWith("application/octet-stream")) {
    Object.assign(headers, {
      "content-type": "application/octet-stream",
      "content-length": String(outcome.size),
    });
    for (const name of ["mode", "timestamp"]) {
      if (outcome.facts[name]) headers[`sealwright-${name}`] = String(outcome.facts[name]);
    }
    return new Response(streamOf(outcome.parts()), { headers });
  }
  if (outcome.size > WHOLE_BYTES) return new Response(streamOf(asJson(outcome)), { headers });
  let text = "";
  for await (const piece of asJson(outcome)) text += piece;
  return new Response(text, { headers });
}

/** The same for the same options, in whatever order they were written. */
function canonical(value: unknown): unknown {
  if (value instanceof Uint8Array) return createHash("sha256").update(value).digest("hex");
  if (!isRecord(value)) return value;
  return Object.keys(value)
    .sort()
    .map((name) => [name, canonical(value[name])]);
}

/** Answers with what `work` makes, or under an Idempotency-Key with what it made before. */
export async function answerOnce(
  exchange: Exchange,
  { document, ...request }: { route: string; document: ByteSource; options: object },
  work: () => Promise<Outcome>,
): Promise<Response> {
  const { service, tenant, incoming } = exchange;
  const key = incoming.headers["idempotency-key"];
  if (key === undefined) return envelopeAnswer(exchange, await work());
  if (typeof key !== "string" || key.length === 0 || key.length > 255)
    throw new SealwrightError("invalid_request", "An Idempotency-Key has 1 to 255 characters.");
  const { digest } = await digestInput(service.parts, "sha256", document);
  const asked = { tenant: tenant.name, key, request: toHex(digest) + JSON.stringify(canonical(request)) };
  return envelopeAnswer(exchange, await idempotently(service, asked, work));
}
