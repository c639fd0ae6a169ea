import { concat, utf8 } from "../../domain/basics/bytes/bytes.ts";
import { type ByteSource, memorySource, readAll } from "../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../domain/basics/errors/error.ts";
import { type HashName, resumable } from "../../domain/basics/hashes.ts";
import { isRecord } from "../../domain/basics/json.ts";
import { enforceLimit } from "../../domain/basics/limits.ts";
import type { SignatureScheme } from "../../domain/pki/algorithms/scheme.ts";
import type { SignedInput } from "../../ports/crypto.ts";
import { throwIfAborted } from "./abort.ts";
import type { Settings } from "./settings.ts";

/**
 * A document: bytes, text (taken as UTF-8), or a source such as `openFile` returns.
 *
 * @example
 * const input: Input = await readFile("invoice.xml");
 */
export type Input = Uint8Array | ArrayBuffer | string | ByteSource;

/**
 * What is read only once may also be a stream.
 *
 * @example
 * const input: StreamInput = createReadStream("backup.tar");
 */
export type StreamInput = Input | AsyncIterable<Uint8Array | string> | Iterable<Uint8Array>;

/** Up to this size a message is simply held; past it, only its digest is. */
const SMALL_BYTES = 64 * 1024;
const REPORTED_DIGEST_BYTES = 1024 * 1024;

const isSource = (input: unknown): input is ByteSource =>
  isRecord(input) && typeof input.chunks === "function";

export const isStream = (input: StreamInput): input is Exclude<StreamInput, Input> =>
  typeof input === "object" &&
  input !== null &&
  !ArrayBuffer.isView(input) &&
  (Symbol.asyncIterator in input || Symbol.iterator in input);

export function toSource(input: Input, what = "document"): ByteSource {
  if (typeof input === "string") return memorySource(utf8(input));
  if (ArrayBuffer.isView(input))
    return memorySource(new Uint8Array(input.buffer, input.byteOffset, input.byteLength));
  if (input instanceof ArrayBuffer) return memorySource(new Uint8Array(input));
  if (isSource(input)) return input;
  throw new SealwrightError(
    "invalid_argument",
    `The ${what} must be a Uint8Array, a string or a ByteSource.`,
  );
}

/** The same bytes, except that a long pass over them stops when the signal fires. */
export function abortableSource(source: ByteSource, signal: AbortSignal | undefined): ByteSource {
  if (!signal) return source;
  return {
    size: source.size,
    read: (start, end) => source.read(start, end),
    async *chunks(start, end) {
      for await (const chunk of source.chunks(start, end)) {
        throwIfAborted(signal);
        yield chunk;
      }
    },
  };
}

async function* chunksOf(stream: Exclude<StreamInput, Input>, signal: AbortSignal | undefined) {
  for await (const chunk of stream) {
    throwIfAborted(signal);
    yield readAll(toSource(chunk, "stream's chunk"));
  }
}

export interface Digested {
  readonly digest: Uint8Array;
  readonly size: number;
}

/** Hashes in one pass, and tells telemetry of inputs over 1 MiB. */
async function hashInput(
  settings: Settings<"crypto" | "spans">,
  hash: HashName,
  input: StreamInput,
  signal?: AbortSignal,
) {
  const span = { metadata: { alg: hash }, measurements: { byteCount: 0 } };
  const hasher = settings.crypto.hasher(hash);
  const source = isStream(input) ? undefined : toSource(input);
  const stream = source ? source.chunks(0, source.size) : (input as Exclude<StreamInput, Input>);
  let end: (() => void) | undefined;
  for await (const chunk of chunksOf(stream, signal)) {
    span.measurements.byteCount += chunk.length;
    if (span.measurements.byteCount > REPORTED_DIGEST_BYTES) end ??= settings.spans.start("digest", span);
    hasher.update(chunk);
  }
  end?.();
  return { hasher, size: span.measurements.byteCount };
}

export async function digestInput(...call: Parameters<typeof hashInput>): Promise<Digested> {
  const { hasher, size } = await hashInput(...call);
  return { digest: hasher.digest(), size };
}

/** A source's digest, and the same bytes in a form that a format need not hash again. */
export async function digestAhead(
  settings: Settings<"crypto" | "spans">,
  hash: HashName,
  source: ByteSource,
) {
  const { hasher } = await hashInput(settings, hash, source);
  const state = hasher.copy?.();
  const hashed = resumable(source, async (wanted) => (wanted === hash ? state?.copy?.() : undefined));
  return { digest: hasher.digest(), hashed };
}

async function wholeMessage(
  settings: Settings<"limits">,
  input: StreamInput,
  signal: AbortSignal | undefined,
): Promise<Uint8Array> {
  const what = "A message that must be signed whole (by EdDSA, or by a token that cannot sign a digest)";
  if (!isStream(input)) {
    const source = toSource(input);
    enforceLimit(settings.limits, "bufferedBytes", source.size, what);
    return readAll(source);
  }
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of chunksOf(input, signal)) {
    size += chunk.length;
    enforceLimit(settings.limits, "bufferedBytes", size, what);
    chunks.push(new Uint8Array(chunk));
  }
  return concat(chunks);
}

/** The message if it is small or `whole` demands it, and otherwise its digest. */
export async function toSignedInput(
  settings: Settings<"crypto" | "limits" | "spans">,
  scheme: SignatureScheme,
  input: StreamInput,
  whole: boolean,
  signal?: AbortSignal,
): Promise<SignedInput & { size: number }> {
  const source = isStream(input) ? undefined : toSource(input);
  if (source && source.size <= SMALL_BYTES) return { message: readAll(source), size: source.size };
  if (!whole && scheme.family !== "eddsa") return digestInput(settings, scheme.hash, source ?? input, signal);
  const message = await wholeMessage(settings, source ?? input, signal);
  return { message, size: message.length };
}
