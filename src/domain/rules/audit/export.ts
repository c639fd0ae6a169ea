import { fromHex, toHex } from "../../basics/bytes/encodings.ts";
import { hasCode } from "../../basics/errors/error.ts";
import { isRecord, parseJson } from "../../basics/json.ts";
import type { Limits } from "../../basics/limits.ts";
import { brokenAt, type ChainEntry, ENTRY_FORMAT } from "./chain.ts";
import { decodeCanonical } from "./decode.ts";
import { readable } from "./readable.ts";

/**
 * One line of `audit export`. Hashes and the canonical payload are hex.
 *
 * @example
 * for await (const record of sw.audit.export()) out.write(`${JSON.stringify(record)}\n`);
 */
export interface AuditRecord {
  readonly seq: number;
  readonly format: number;
  readonly time: string;
  readonly prevHash: string;
  readonly hash: string;
  readonly payloadCanonical: string;
  /** The same payload, for people. Null if it cannot be decoded. */
  readonly payload: unknown;
}

function readablePayload(payload: Uint8Array, limits: Limits): unknown {
  try {
    return readable(decodeCanonical(payload, { limits }));
  } catch (error) {
    // A damaged log must still be exportable, as evidence.
    if (hasCode(error, "invalid_payload")) return null;
    throw error;
  }
}

export function toRecord(
  { seq, format, time, prevHash, hash, payload }: ChainEntry,
  limits: Limits,
): AuditRecord {
  const hashes = { prevHash: toHex(prevHash), hash: toHex(hash) };
  return {
    seq,
    format,
    time,
    ...hashes,
    payloadCanonical: toHex(payload),
    payload: readablePayload(payload, limits),
  };
}

function sameJson(a: unknown, b: unknown): boolean {
  if (typeof a !== "object" || typeof b !== "object" || !a || !b) return a === b;
  const [left, right] = [Object.entries(a), new Map(Object.entries(b))];
  return (
    Array.isArray(a) === Array.isArray(b) &&
    left.length === right.size &&
    left.every(([key, value]) => sameJson(value, right.get(key)))
  );
}

/** `position` is the seq that the line should have. People read `payload`, so it must say what the hashed bytes say. */
export function fromLine(line: string, position: number, limits: Limits): ChainEntry {
  const record = parseJson(line, {
    ...limits,
    nestingDepth: 2 * limits.nestingDepth + 2,
    jsonValues: Infinity,
  });
  const unreadable = () => brokenAt("content_hash_mismatch", position, "its line is not an exported entry");
  if (!isRecord(record)) throw unreadable();
  const { seq, time, format = ENTRY_FORMAT } = record;
  const [prevHash, hash, payload] = [record.prevHash, record.hash, record.payloadCanonical].map((hex) =>
    typeof hex === "string" ? fromHex(hex) : undefined,
  );
  if (
    typeof seq !== "number" ||
    typeof format !== "number" ||
    typeof time !== "string" ||
    !prevHash ||
    !hash ||
    !payload
  )
    throw unreadable();
  if (
    seq === position &&
    "payload" in record &&
    !sameJson(record.payload, readablePayload(payload, limits))
  ) {
    throw brokenAt("content_hash_mismatch", position, "its readable payload differs from the hashed one");
  }
  return { seq, format, time, prevHash, hash, payload };
}
