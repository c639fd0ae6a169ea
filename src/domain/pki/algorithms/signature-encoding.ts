import { equalBytes } from "../../basics/bytes/bytes.ts";
import { hasCode } from "../../basics/errors/error.ts";
import { parseDer } from "../../encodings/der/node.ts";
import { readMagnitude } from "../../encodings/der/values.ts";
import { integer, sequence } from "../../encodings/der/write.ts";
import type { PublicKey } from "./public-key.ts";
import type { EncodingContext } from "./scheme.ts";

function pairToDer(pair: Uint8Array): Uint8Array {
  const half = pair.length / 2;
  return sequence(integer(pair.subarray(0, half)), integer(pair.subarray(half)));
}

/** Undefined unless `der` is the one DER spelling of two integers that fit `width`. */
export function derToPair(der: Uint8Array, width: number): Uint8Array | undefined {
  try {
    const [r, s] = parseDer(der).children().map(readMagnitude);
    if (!r?.length || !s?.length || r.length > width || s.length > width) return undefined;
    const pair = new Uint8Array(2 * width);
    pair.set(r, width - r.length);
    pair.set(s, 2 * width - s.length);
    return equalBytes(pairToDer(pair), der) ? pair : undefined;
  } catch (error) {
    if (hasCode(error, "malformed_der", "limit_exceeded")) return undefined;
    throw error;
  }
}

const byteWidth = (key: PublicKey) => Math.ceil(key.bits / 8);

/** From what a token returns (PKCS#11 §2.3.1 of the mechanisms: r‖s) to what a format stores. */
export function encodeSignature(raw: Uint8Array, key: PublicKey, context: EncodingContext): Uint8Array {
  return key.type === "ec" && context === "der" ? pairToDer(raw) : raw;
}

/** The reverse, to the form that the Crypto port takes: r‖s for ECDSA, and DER for DSA. */
export function decodeSignature(
  value: Uint8Array,
  key: PublicKey,
  context: EncodingContext,
): Uint8Array | undefined {
  if (key.type === "dsa") {
    if (context === "der") return value;
    return value.length > 0 && value.length % 2 === 0 ? pairToDer(value) : undefined;
  }
  if (key.type !== "ec") return value;
  if (context === "der") return derToPair(value, byteWidth(key));
  return value.length === 2 * byteWidth(key) ? value : undefined;
}

/** Some drivers drop leading zeros from RSA signatures or from r and s; others return ECDSA as DER. */
export function normalizeTokenSignature(raw: Uint8Array, key: PublicKey): Uint8Array {
  const width = byteWidth(key);
  if (key.type === "rsa" && raw.length < width) {
    const padded = new Uint8Array(width);
    padded.set(raw, width - raw.length);
    return padded;
  }
  if (key.type !== "ec" || raw.length === 2 * width) return raw;
  const even = raw.length > 0 && raw.length % 2 === 0;
  return derToPair(raw, width) ?? (even ? derToPair(pairToDer(raw), width) : undefined) ?? raw;
}
