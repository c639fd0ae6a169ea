import type { PublicKey } from "../../../../domain/pki/algorithms/public-key.ts";
import type { SignatureScheme } from "../../../../domain/pki/algorithms/scheme.ts";

const HASH_NAMES: Readonly<Record<string, string>> = {
  sha256: "SHA-256",
  sha384: "SHA-384",
  sha512: "SHA-512",
};
const CURVE_HASHES: Readonly<Record<string, string>> = { "P-256": "sha256", "P-384": "sha384" };

export interface WebAlgorithm {
  readonly name: string;
  readonly hash?: string;
  readonly namedCurve?: string;
  readonly saltLength?: number;
}

/** Parameters that serve for importing the key and for using it; undefined for what WebCrypto cannot express. */
export function webAlgorithm(scheme: SignatureScheme, key: PublicKey): WebAlgorithm | undefined {
  const hash = HASH_NAMES[scheme.hash];
  if (!hash) return undefined;
  if (scheme.family === "rsa-pkcs1") return { name: "RSASSA-PKCS1-v1_5", hash };
  if (scheme.family === "rsa-pss") {
    return scheme.mgfHash === scheme.hash
      ? { name: "RSA-PSS", hash, saltLength: scheme.saltLength }
      : undefined;
  }
  if (key.type === "ec" && key.curve.startsWith("P-")) return { name: "ECDSA", hash, namedCurve: key.curve };
  return key.type === "ed25519" ? { name: "Ed25519" } : undefined;
}

/** The combinations that every runtime verifies natively, and in the same way. */
export function isMainstream(scheme: SignatureScheme, key: PublicKey, signature: Uint8Array): boolean {
  if (key.type === "ec") return CURVE_HASHES[key.curve] === scheme.hash;
  if (key.type !== "rsa") return key.type === "ed25519";
  const usualKey =
    key.bits >= 2048 &&
    key.bits <= 4096 &&
    signature.length === key.modulus.length &&
    key.exponent.length === 3;
  return usualKey && webAlgorithm(scheme, key) !== undefined;
}

/** WebCrypto's types refuse views that might be on a SharedArrayBuffer, which ours never are. */
export const view = (bytes: Uint8Array) => bytes as Uint8Array<ArrayBuffer>;

/** WebCrypto has SHA-1 too, which some e-invoices still demand. */
export function webSigningAlgorithm(scheme: SignatureScheme, key: PublicKey): WebAlgorithm | undefined {
  if (key.type === "ml-dsa") return { name: key.set };
  if (scheme.hash !== "sha1") return webAlgorithm(scheme, key);
  return scheme.family === "rsa-pkcs1" ? { name: "RSASSA-PKCS1-v1_5", hash: "SHA-1" } : undefined;
}
