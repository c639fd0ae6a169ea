// SHAKE256 at 512 bits, which Ed448 signers use as their digest (RFC 8419 §3.1). Nothing is written with it.

import { shake256 } from "@noble/hashes/sha3.js";
import type { Hasher } from "../../basics/hashes.ts";
import type { DerNode } from "../../encodings/der/node.ts";
import { Tag } from "../../encodings/der/tags.ts";
import { readCount } from "../../encodings/der/values.ts";
import { algorithmOid, KeyOid } from "../../pki/algorithms/identifier.ts";
import type { SignerInfo } from "../../pki/cms/signer-info.ts";

const SHAKE256 = "2.16.840.1.101.3.4.2.12";
const SHAKE256_WITH_LENGTH = "2.16.840.1.101.3.4.2.18";
const BITS = 512;

export function isShake(identifier: DerNode): boolean {
  const id = algorithmOid(identifier);
  if (id !== SHAKE256_WITH_LENGTH) return id === SHAKE256;
  const length = identifier.children()[1];
  return length?.tag === Tag.integer && readCount(length) === BITS;
}

export const usesShake = ({ digestAlgorithm, signatureAlgorithm }: SignerInfo): boolean =>
  algorithmOid(signatureAlgorithm) === KeyOid.ed448 && isShake(digestAlgorithm);

export const shakeHasher = (): Hasher => shake256.create({ dkLen: BITS / 8 });

export const shakeDigest = (bytes: Uint8Array): Uint8Array => shake256(bytes, { dkLen: BITS / 8 });
