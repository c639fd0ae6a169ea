import { concat, equalBytes } from "../../basics/bytes/bytes.ts";
import { fromBigInt, toBigInt } from "../../basics/bytes/encodings.ts";
import { HASHES, type Hashing, type HashName } from "../../basics/hashes.ts";
import { NULL, octetString, oid, sequence } from "../../encodings/der/write.ts";
import type { PublicKey } from "./public-key.ts";
import type { SignatureScheme } from "./scheme.ts";

// No runtime signs or verifies a ready digest, and some tokens offer only raw RSA, so the padding is here.

type Pss = Extract<SignatureScheme, { family: "rsa-pss" }>;

const MAX_RSA_BITS = 16_384;
const MAX_EXPONENT_BYTES = 32;

/** RFC 8017 §5.2.2. Only public values are involved, so it need not be constant-time. */
export function rsaPublicOperation(
  key: PublicKey & { type: "rsa" },
  signature: Uint8Array,
): Uint8Array | undefined {
  if (
    key.bits > MAX_RSA_BITS ||
    key.exponent.length > MAX_EXPONENT_BYTES ||
    signature.length > key.modulus.length
  )
    return undefined;
  const [modulus, exponent, base] = [toBigInt(key.modulus), toBigInt(key.exponent), toBigInt(signature)];
  if (base >= modulus || exponent < 3n) return undefined;
  let result = 1n;
  for (const bit of exponent.toString(2)) {
    result = (result * result) % modulus;
    if (bit === "1") result = (result * base) % modulus;
  }
  return fromBigInt(result, key.modulus.length);
}

/** RFC 8017 §9.2, step 2. */
export function digestInfo(hash: HashName, digest: Uint8Array, withNull = true): Uint8Array {
  return sequence(sequence(oid(HASHES[hash].oid), withNull ? NULL : undefined), octetString(digest));
}

/** RFC 8017 §9.2, steps 3-5. Undefined when the key is too short for the hash. */
export function pkcs1Block(info: Uint8Array, modulusBits: number): Uint8Array | undefined {
  const length = Math.ceil(modulusBits / 8);
  if (length < info.length + 11) return undefined;
  const block = new Uint8Array(length).fill(0xff, 2, length - info.length - 1);
  block[1] = 1;
  block.set(info, length - info.length);
  return block;
}

/** RFC 8017 §B.2.1. */
function applyMask(hashing: Hashing, hash: HashName, seed: Uint8Array, target: Uint8Array): void {
  const input = concat([seed, new Uint8Array(4)]);
  const view = new DataView(input.buffer);
  for (let counter = 0, at = 0; at < target.length; counter++) {
    view.setUint32(seed.length, counter);
    const mask = hashing.digest(hash, input);
    for (let i = 0; i < mask.length && at < target.length; i++, at++) {
      target[at] = (target[at] as number) ^ (mask[i] as number);
    }
  }
}

/** RFC 8017 §9.1.1, left-padded to the modulus length. Undefined when the key is too short. */
export function pssBlock(
  hashing: Hashing,
  scheme: Pss,
  digest: Uint8Array,
  salt: Uint8Array,
  modulusBits: number,
): Uint8Array | undefined {
  const length = Math.ceil((modulusBits - 1) / 8);
  const seed = hashing.digest(scheme.hash, concat([new Uint8Array(8), digest, salt]));
  if (length < seed.length + salt.length + 2) return undefined;
  const data = new Uint8Array(length - seed.length - 1);
  data[data.length - salt.length - 1] = 1;
  data.set(salt, data.length - salt.length);
  applyMask(hashing, scheme.mgfHash, seed, data);
  data[0] = (data[0] as number) & (0xff >> (8 * length - modulusBits + 1));
  return concat([new Uint8Array(Math.ceil(modulusBits / 8) - length), data, seed, Uint8Array.of(0xbc)]);
}

/** Encodes again and compares whole blocks, which leaves no room for lenient parsing (RFC 8017 §8.2.2). */
export function blockMatches(
  hashing: Hashing,
  scheme: SignatureScheme,
  digest: Uint8Array,
  block: Uint8Array,
  modulusBits: number,
): boolean {
  const is = (expected: Uint8Array | undefined) => expected !== undefined && equalBytes(expected, block);
  if (scheme.family !== "rsa-pss") {
    // RFC 8017 §A.2.4 notes that some signers leave the NULL parameters out.
    return [true, false].some((withNull) =>
      is(pkcs1Block(digestInfo(scheme.hash, digest, withNull), modulusBits)),
    );
  }
  const seedStart = block.length - 1 - HASHES[scheme.hash].length;
  const data = new Uint8Array(block.subarray(block.length - Math.ceil((modulusBits - 1) / 8), seedStart));
  if (seedStart < 1 || data.length <= scheme.saltLength) return false;
  applyMask(hashing, scheme.mgfHash, block.subarray(seedStart, -1), data);
  return is(pssBlock(hashing, scheme, digest, data.subarray(data.length - scheme.saltLength), modulusBits));
}
