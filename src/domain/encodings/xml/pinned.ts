import { equalBytes } from "../../basics/bytes/bytes.ts";
import type { ByteSource } from "../../basics/bytes/source.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { Hashing } from "../../basics/hashes.ts";

const changedWhileRead = () =>
  new SealwrightError(
    "input_unreadable",
    "The document was changed while it was being read. Try again when it is complete.",
  );

/** Bytes that nobody else can change. Part of a file comes in a buffer of its own; all else is copied. */
export function readToKeep(source: ByteSource, from: number, to: number): Uint8Array {
  const bytes = source.read(from, to);
  if (bytes.length !== to - from) throw changedWhileRead();
  const isOwn = bytes.length < source.size && bytes.length === bytes.buffer.byteLength;
  return isOwn ? new Uint8Array(bytes.buffer) : new Uint8Array(bytes);
}

/**
 * Stands for `bytes`, which were read from `source` at `from`, without holding them. It reads them anew each time, and
 * fails unless they have the same digest: what was judged in one pass is then what is hashed in the next.
 */
export function pinned(source: ByteSource, from: number, bytes: Uint8Array, hashing: Hashing): ByteSource {
  const digest = hashing.digest("sha256", bytes);
  const size = bytes.length;
  function read(start: number, end: number): Uint8Array {
    const again = readToKeep(source, from, from + size);
    if (!equalBytes(hashing.digest("sha256", again), digest)) throw changedWhileRead();
    return again.subarray(Math.max(start, 0), Math.max(end, 0));
  }
  return { size, read, chunks: (start, end) => [read(start, end)] };
}
