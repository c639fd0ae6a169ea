import { concat, equalBytes, latin1 } from "../../basics/bytes/bytes.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { Hashing } from "../../basics/hashes.ts";
import { encodeInteger, framed } from "./encode.ts";
import { TermTag } from "./term.ts";

export const ENTRY_FORMAT = 1;

export interface ChainHead {
  readonly seq: number;
  readonly hash: Uint8Array;
}

/** What stands before the first entry. */
export const GENESIS: ChainHead = { seq: 0, hash: new Uint8Array(32) };

export interface ChainEntry extends ChainHead {
  readonly format: number;
  /** UTC in whole seconds, like 2024-01-15T10:00:00Z. */
  readonly time: string;
  readonly prevHash: Uint8Array;
  /** The canonical encoding of the payload, as it was hashed. */
  readonly payload: Uint8Array;
}

/** SHA-256(prevHash ‖ format ‖ encode(tuple(seq, payload, time))). */
function entryHash(
  { seq, format, time, prevHash, payload }: Omit<ChainEntry, "hash">,
  hashing: Hashing,
): Uint8Array {
  const body = framed(TermTag.tuple, [
    encodeInteger(BigInt(seq)),
    payload,
    framed(TermTag.binary, [latin1(time)]),
  ]);
  return hashing.digest("sha256", concat([prevHash, Uint8Array.of(format), body]));
}

export function nextEntry(head: ChainHead, payload: Uint8Array, now: Date, hashing: Hashing): ChainEntry {
  const time = `${now.toISOString().slice(0, 19)}Z`;
  const entry = { seq: head.seq + 1, format: ENTRY_FORMAT, time, prevHash: head.hash, payload };
  return { ...entry, hash: entryHash(entry, hashing) };
}

type Break = "seq_gap" | "prev_hash_mismatch" | "content_hash_mismatch" | "anchor_invalid";

export function brokenAt(code: Break, seq: number, problem: string): SealwrightError {
  return new SealwrightError(
    code,
    `The audit log is broken at seq ${seq}: ${problem}. Compare it with a backup.`,
    { seq },
  );
}

/** Throws unless `entry` is the intact successor of `head`. */
export function checkLink(head: ChainHead, entry: ChainEntry, hashing: Hashing): void {
  const seq = head.seq + 1;
  if (entry.seq !== seq) throw brokenAt("seq_gap", seq, `entry ${entry.seq} stands in its place`);
  if (!equalBytes(entry.prevHash, head.hash))
    throw brokenAt("prev_hash_mismatch", seq, "it does not follow the entry before it");
  if (entry.format !== ENTRY_FORMAT) {
    throw brokenAt(
      "content_hash_mismatch",
      seq,
      "its format is unknown, so it was changed or a later release wrote it",
    );
  }
  // A time of fixed length also fixes where the payload ends.
  if (
    !/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/.test(entry.time) ||
    !equalBytes(entry.hash, entryHash(entry, hashing))
  ) {
    throw brokenAt("content_hash_mismatch", seq, "its content was changed");
  }
}
