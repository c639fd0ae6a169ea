// A signature that comes from elsewhere is checked before it is used. The mistakes are few, and each leaves a trace.

import { fromLatin1 } from "../../domain/basics/bytes/bytes.ts";
import { HASHES } from "../../domain/basics/hashes.ts";
import type { PublicKey } from "../../domain/pki/algorithms/public-key.ts";
import { algorithmName } from "../../domain/pki/algorithms/registry.ts";
import type { SignatureScheme } from "../../domain/pki/algorithms/scheme.ts";
import { signsMessage } from "../../domain/pki/algorithms/scheme.ts";
import { derToPair, normalizeTokenSignature } from "../../domain/pki/algorithms/signature-encoding.ts";
import type { Crypto, SignedInput } from "../../ports/crypto.ts";

export interface Mistake {
  readonly reason: "text" | "padding" | "salt_length" | "hashed_twice" | "hash" | "other_key";
  /** A sentence on what is wrong, and one on what to do. */
  readonly message: string;
}

/** Takes an ECDSA signature in either form, and gives it as r‖s. */
export const asTokenSignature = (given: Uint8Array, key: PublicKey): Uint8Array =>
  (key.type === "ec" ? derToPair(given, Math.ceil(key.bits / 8)) : undefined) ??
  normalizeTokenSignature(given, key);

/** The scheme that was asked for, and then those that get used in its place. */
function* schemesLike(
  asked: SignatureScheme,
  key: PublicKey,
): Generator<[SignatureScheme, Mistake | undefined]> {
  yield [asked, undefined];
  if (key.type !== "rsa") return;
  const { hash } = asked;
  const { length } = HASHES[hash];
  const pkcs1 = `It has PKCS#1 v1.5 padding, and ${algorithmName(asked)} needs PSS. Sign with PSS, or choose ${algorithmName({ family: "rsa-pkcs1", hash })}.`;
  if (asked.family === "rsa-pss")
    yield [
      { family: "rsa-pkcs1", hash },
      { reason: "padding", message: pkcs1 },
    ];
  for (const saltLength of new Set([
    length,
    Math.ceil((key.bits - 1) / 8) - length - 2,
    0,
    20,
    28,
    32,
    48,
    64,
  ])) {
    const pss = { family: "rsa-pss", hash, mgfHash: hash, saltLength } as const;
    const padding = `It has PSS padding, and ${algorithmName(asked)} needs PKCS#1 v1.5. Sign with that, or choose ${algorithmName(pss)}.`;
    if (asked.family !== "rsa-pss") yield [pss, { reason: "padding", message: padding }];
    else
      yield [
        pss,
        {
          reason: "salt_length",
          message: `Its PSS salt has ${saltLength} bytes. Sign with a salt of ${asked.saltLength}.`,
        },
      ];
  }
}

/** Undefined if the signature holds. */
export async function mistakeIn(
  crypto: Crypto,
  scheme: SignatureScheme,
  key: PublicKey,
  input: SignedInput,
  given: Uint8Array,
): Promise<Mistake | undefined> {
  const signature = asTokenSignature(given, key);
  if (await crypto.verify(scheme, key, input, signature)) return undefined;
  if (given.length > 0 && /^(?:vault:v\d+:)?[\w+/=\s-]+$/.test(fromLatin1(given)))
    return { reason: "text", message: "It is base64 or hex text, not bytes. Decode it first." };
  const digest = input.digest ?? crypto.digest(scheme.hash, input.message as Uint8Array);
  for (const [other, mistake] of schemesLike(scheme, key)) {
    if (mistake && (await crypto.verify(other, key, input, signature))) return mistake;
    if (await crypto.verify(other, key, { message: digest }, signature)) {
      const remedy = signsMessage(scheme)
        ? `${algorithmName(scheme)} signs the message itself`
        : "Tell the signer that it is given a digest, or give it the message";
      return {
        reason: "hashed_twice",
        message: `The digest was taken for a message, and so was hashed twice. ${remedy}.`,
      };
    }
  }
  for (const hash of input.message && !signsMessage(scheme)
    ? (["sha1", "sha256", "sha384", "sha512"] as const)
    : []) {
    const other =
      scheme.family === "rsa-pss"
        ? { ...scheme, hash, mgfHash: hash, saltLength: HASHES[hash].length }
        : { ...scheme, hash };
    if (
      await crypto.verify(other as SignatureScheme, key, { message: input.message as Uint8Array }, signature)
    )
      return {
        reason: "hash",
        message: `It was made with ${hash.toUpperCase()}, and ${algorithmName(scheme)} needs ${scheme.hash.toUpperCase()}. Sign with that hash.`,
      };
  }
  return {
    reason: "other_key",
    message:
      "It was made by another key than the certificate's, or over other bytes. Check the key, its version and the chain.",
  };
}
