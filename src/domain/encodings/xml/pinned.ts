import { equalBytes } from "../../basics/bytes/bytes.ts";
import { type ByteSource, readAll } from "../../basics/bytes/source.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { Hashing } from "../../basics/hashes.ts";

/**
 * Stands for `bytes`, which were read from `source`, without holding them. It reads them anew each time, and
 * fails unless they have the same digest: what was judged in one pass is then what is hashed in the next.
 */
export function pinned(source: ByteSource, bytes: Uint8Array, hashing: Hashing): ByteSource {
  const digest = hashing.digest("sha256", bytes);
  function read(start: number, end: number): Uint8Array {
    // A copy, since the owner of an array can still change it.
    const again = new Uint8Array(readAll(source));
    if (!equalBytes(hashing.digest("sha256", again), digest)) throw changedWhileRead();
    return again.subarray(Math.max(start, 0), Math.max(end, 0));
  }
  return { size: bytes.length, read, chunks: (start, end) => [read(start, end)] };
}

export const changedWhileRead = (): SealwrightError =>
  new SealwrightError(
    "input_unreadable",
    "The document was changed while it was being read. Try again when it is complete.",
  );
