import { concat, utf8 } from "../../domain/basics/bytes/bytes.ts";
import { type ByteSource, memorySource, readAll } from "../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../domain/basics/errors/error.ts";
import { type HashName, resumable } from "../../domain/basics/hashes.ts";
import { isRecord } from "../../domain/basics/json.ts";
import { enforceLimit, type Limits } from "../../domain/basics/limits.ts";
import type { SignatureScheme } from "../../domain/pki/algorithms/scheme.ts";
import { signsMessage } from "../../domain/pki/algorithms/scheme.ts";
import type { SignedInput } from "../../ports/crypto.ts";
import { throwIfAborted } from "./abort.ts";
import type { Settings } from "./settings.ts";

/** A document that can be read at once. */
export type HeldInput = Uint8Array | ArrayBuffer | string | ByteSource;

/**
 * A document: bytes, text, a source such as `openFile` returns, a `Blob` or `File`, or a stream. Text is taken
 * as UTF-8, except that XML is encoded as it declares. A Blob or a stream is read into memory.
 *
 * @example
 * const input: Input = await readFile("invoice.xml");
 */
export type Input = HeldInput | Blob | ReadableStream<Uint8Array> | AsyncIterable<Uint8Array | string>;

/**
 * What is read only once, so that a Blob or a stream of any size is never held.
 *
 * @example
 * const input: StreamInput = createReadStream("backup.tar");
 */
export type StreamInput = Input | Iterable<Uint8Array>;

type Stream = Exclude<StreamInput, HeldInput>;

/** Up to this size a message is simply held; past it, only its digest is. */
const SMALL_BYTES = 64 * 1024;
const REPORTED_DIGEST_BYTES = 1024 * 1024;

export const isSource = (input: unknown): input is ByteSource =>
  isRecord(input) && typeof input.chunks === "function";

/** By their methods, since those of another realm or of a polyfill are no instances of ours. */
const isBlob = (input: object): input is Blob => typeof (input as Blob).stream === "function";
const isWebStream = (input: object): input is ReadableStream<Uint8Array> =>
  typeof (input as ReadableStream).getReader === "function";

export const isStream = (input: StreamInput): input is Stream =>
  typeof input === "object" &&
  input !== null &&
  !ArrayBuffer.isView(input) &&
  (Symbol.asyncIterator in input || Symbol.iterator in input || isBlob(input) || isWebStream(input));

const NOT_ASCII = /\P{ASCII}/u;

const decodedAsText = (subject: string) =>
  new SealwrightError(
    "invalid_argument",
    `${subject} was decoded as text, which changes its bytes. Read it with no encoding, and pass the bytes.`,
  );

/** Whether a Node stream's `encoding` gave text whose UTF-8 is not the bytes that were read. */
function isLossy(stream: object, chunk: unknown): boolean {
  const { readableEncoding } = stream as { readableEncoding?: string | null };
  if (!readableEncoding || typeof chunk !== "string") return false;
  return /^utf-?8$/i.test(readableEncoding)
    ? chunk.includes("\ufffd")
    : readableEncoding === "utf16le" || NOT_ASCII.test(chunk);
}

export function toSource(input: HeldInput, what = "document"): ByteSource {
  if (typeof input === "string") {
    if (input.startsWith("%PDF-") && NOT_ASCII.test(input)) throw decodedAsText(`The ${what} is a PDF that`);
    return memorySource(utf8(input));
  }
  if (ArrayBuffer.isView(input))
    return memorySource(new Uint8Array(input.buffer, input.byteOffset, input.byteLength));
  if (input instanceof ArrayBuffer) return memorySource(new Uint8Array(input));
  if (isSource(input)) return input;
  throw new SealwrightError(
    "invalid_argument",
    `The ${what} must be bytes, text, a Blob, a stream or a ByteSource.`,
  );
}

const lent = new WeakSet<object>();

/** Promises that a source stays open for as long as a result is used, so that nothing need be copied from it. */
export function lend(source: ByteSource): ByteSource {
  lent.add(source);
  return source;
}

export const isLent = (input: Input): boolean => typeof input === "object" && lent.has(input);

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

/** Safari's streams cannot be iterated. */
async function* piecesOf(stream: ReadableStream<Uint8Array>) {
  const reader = stream.getReader();
  try {
    for (let piece = await reader.read(); !piece.done; piece = await reader.read()) yield piece.value;
  } finally {
    reader.cancel().catch(() => {});
  }
}

async function* chunksOf(given: Stream, signal: AbortSignal | undefined) {
  try {
    const stream = isBlob(given) ? given.stream() : given;
    // A Node stream that is used up would pass for an empty document.
    if ((stream as { readableEnded?: boolean }).readableEnded) throw new Error("It was already read.");
    for await (const chunk of isWebStream(stream) ? piecesOf(stream) : stream) {
      throwIfAborted(signal);
      if (isLossy(stream, chunk)) throw decodedAsText("The stream");
      yield readAll(toSource(chunk, "stream's chunk"));
    }
  } catch (cause) {
    if (cause instanceof SealwrightError) throw cause;
    const message = "The stream failed, or was already read. See the cause, and pass a new one.";
    throw new SealwrightError("input_unreadable", message, {}, { cause });
  }
}

/** All of a stream, within the limit on what is held. */
export async function readStream(limits: Limits, stream: Stream, what: string, signal?: AbortSignal) {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of chunksOf(stream, signal)) {
    size += chunk.length;
    enforceLimit(limits, "bufferedBytes", size, what);
    chunks.push(new Uint8Array(chunk));
  }
  return concat(chunks);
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
  const stream = source ? source.chunks(0, source.size) : (input as Stream);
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
  const what =
    "A message that must be signed whole (by EdDSA or ML-DSA, or by a token that cannot sign a digest)";
  if (isStream(input)) return readStream(settings.limits, input, what, signal);
  const source = toSource(input);
  enforceLimit(settings.limits, "bufferedBytes", source.size, what);
  return readAll(source);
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
  if (!whole && !signsMessage(scheme)) return digestInput(settings, scheme.hash, source ?? input, signal);
  const message = await wholeMessage(settings, source ?? input, signal);
  return { message, size: message.length };
}
