import { createHash } from "node:crypto";
import { digestInput, isSource } from "../../../app/foundations/input.ts";
import { idempotently, type Outcome, outcomeOf } from "../../../app/use-cases/service/idempotency.ts";
import { fromUtf8 } from "../../../domain/basics/bytes/bytes.ts";
import { toHex } from "../../../domain/basics/bytes/encodings.ts";
import { type ByteSource, joinSources, readAll, sliceSource } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { isRecord } from "../../../domain/basics/json.ts";
import { forTenants, problemOf } from "../../../domain/rules/service/problem.ts";
import { envelopeType } from "./accept.ts";
import type { Exchange } from "./exchange.ts";

const WHOLE_BYTES = 1 << 20;
const WARNING_HEADER_BYTES = 2000;
const PRIVATE = { "cache-control": "no-store", "x-content-type-options": "nosniff" };
const JSON_HEADERS = { ...PRIVATE, "content-type": "application/json" };

export const json = (value: unknown, status = 200): Response =>
  new Response(JSON.stringify(value), { status, headers: { ...JSON_HEADERS } });

/** A header holds printable ASCII only, and little of it. The body has the warnings whole. */
function warningHeader(warnings: unknown): Record<string, string> {
  if (!Array.isArray(warnings)) return {};
  return {
    "sealwright-warning": warnings
      .join(" ")
      .replace(/[^ -~]/g, "?")
      .slice(0, WARNING_HEADER_BYTES),
  };
}

export const listening = ({ warnings }: Exchange) => ({
  onWarning: (message: string) => void warnings.push(message),
});

export const warningsOf = ({ warnings }: Exchange): { warnings?: string[] } =>
  warnings.length > 0 ? { warnings: warnings.map(forTenants) } : {};

/** A job's report on a document, which is a JSON object, with the call's warnings added. */
export function report(exchange: Exchange, json: ByteSource): Response {
  const { warnings } = warningsOf(exchange);
  const end = Buffer.from(warnings ? `,"warnings":${JSON.stringify(warnings)}}` : "}");
  const body = joinSources([sliceSource(json, 0, json.size - 1), end]);
  const headers = { ...JSON_HEADERS, ...warningHeader(warnings) };
  return new Response(
    body.size > WHOLE_BYTES ? streamOf(outcomeOf(body, {}).parts()) : fromUtf8(readAll(body)),
    { headers },
  );
}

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

async function envelopeAnswer(outcome: Outcome, type: string | undefined): Promise<Response> {
  const headers: Record<string, string> = { ...JSON_HEADERS, ...warningHeader(outcome.facts.warnings) };
  if (outcome.replayed) headers["idempotent-replayed"] = "true";
  if (type) {
    Object.assign(headers, {
      "content-type": type,
      "content-length": String(outcome.size),
    });
    for (const name of ["mode", "timestamp", "format"]) {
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

interface Request {
  readonly route: string;
  readonly format: string;
  readonly document: ByteSource;
  readonly options: object;
}

/** Answers with what `work` makes, or under an Idempotency-Key with what it made before, if `checkReplay` lets it. */
export async function answerOnce(
  exchange: Exchange,
  { route, format, document, options }: Request,
  work: () => Promise<Outcome>,
  checkReplay?: (spkiSha256: string) => Promise<void>,
): Promise<Response> {
  const { service, tenant, incoming } = exchange;
  const type = envelopeType(exchange, format);
  const key = incoming.headers["idempotency-key"];
  if (key === undefined) return envelopeAnswer(await work(), type);
  if (typeof key !== "string" || key.length === 0 || key.length > 255)
    throw new SealwrightError("invalid_request", "An Idempotency-Key has 1 to 255 characters.");
  const digestOf = async (source: ByteSource) =>
    toHex((await digestInput(service.parts, "sha256", source)).digest);
  const given: Record<string, unknown> = { ...options };
  for (const [name, value] of Object.entries(given)) if (isSource(value)) given[name] = await digestOf(value);
  const request = (await digestOf(document)) + JSON.stringify(canonical({ route, options: given }));
  const outcome = await idempotently(service, { tenant: tenant.name, key, request }, work);
  if (outcome.replayed && outcome.spkiSha256) await checkReplay?.(outcome.spkiSha256);
  return envelopeAnswer(outcome, type);
}
