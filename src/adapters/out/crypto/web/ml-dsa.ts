// ML-DSA for the runtimes that lack it: the pure mode, with an empty context (RFC 9881 §3).

import { ml_dsa44, ml_dsa65, ml_dsa87 } from "@noble/post-quantum/ml-dsa.js";
import { equalBytes } from "../../../../domain/basics/bytes/bytes.ts";
import type { MlDsaSet } from "../../../../domain/pki/algorithms/ml-dsa.ts";
import type { MlDsaPrivateKey } from "../../../../domain/pki/algorithms/ml-dsa-key.ts";
import { mlDsaSpki } from "../../../../domain/pki/algorithms/ml-dsa-key.ts";

const SETS = { "ML-DSA-44": ml_dsa44, "ML-DSA-65": ml_dsa65, "ML-DSA-87": ml_dsa87 };

function expand({ set, seed, expanded }: MlDsaPrivateKey): Uint8Array {
  const secretKey = seed ? SETS[set].keygen(seed).secretKey : Uint8Array.from(expanded ?? []);
  // RFC 9881 §8.2: a file could otherwise be one key here, and another elsewhere.
  if (expanded && !equalBytes(secretKey, expanded)) throw new RangeError("The seed is another key's");
  return secretKey;
}

/** Undefined for a damaged key. */
export function mlDsaPublicHalf(key: MlDsaPrivateKey): Uint8Array | undefined {
  try {
    return mlDsaSpki(key.set, SETS[key.set].getPublicKey(expand(key)));
  } catch {
    return undefined;
  }
}

export function mlDsaSigner(key: MlDsaPrivateKey): (message: Uint8Array) => Uint8Array {
  const secretKey = expand(key);
  return (message) => SETS[key.set].sign(message, secretKey);
}

export const verifyMlDsa = (
  set: MlDsaSet,
  key: Uint8Array,
  message: Uint8Array,
  signature: Uint8Array,
): boolean => SETS[set].verify(signature, message, key);
