import { type DerNode, parseDer } from "../../encodings/der/node.ts";
import { Tag } from "../../encodings/der/tags.ts";
import { readBitString, readMagnitude, readOid } from "../../encodings/der/values.ts";
import { bitString, integer, NULL, oid, sequence } from "../../encodings/der/write.ts";
import { KeyOid } from "./identifier.ts";
import type { MlDsaSet } from "./ml-dsa.ts";
import { ML_DSA, mlDsaSetOf } from "./ml-dsa.ts";

export const CURVES = {
  "P-256": { oid: "1.2.840.10045.3.1.7", bits: 256 },
  "P-384": { oid: "1.3.132.0.34", bits: 384 },
  "P-521": { oid: "1.3.132.0.35", bits: 521 },
  brainpoolP256r1: { oid: "1.3.36.3.3.2.8.1.1.7", bits: 256 },
  brainpoolP320r1: { oid: "1.3.36.3.3.2.8.1.1.9", bits: 320 },
  brainpoolP384r1: { oid: "1.3.36.3.3.2.8.1.1.11", bits: 384 },
  brainpoolP512r1: { oid: "1.3.36.3.3.2.8.1.1.13", bits: 512 },
  secp256k1: { oid: "1.3.132.0.10", bits: 256 },
} as const;

export type CurveName = keyof typeof CURVES;

export const curveByOid = (id: string): CurveName | undefined =>
  (Object.keys(CURVES) as CurveName[]).find((name) => CURVES[name].oid === id);

/**
 * A public key, with the SubjectPublicKeyInfo that it was read from.
 *
 * @example
 * if (certificate.publicKey.type === "rsa") console.log(certificate.publicKey.bits);
 */
export type PublicKey = {
  readonly spki: Uint8Array;
  /** The content of the subjectPublicKey bit string. */
  readonly bytes: Uint8Array;
  readonly bits: number;
} & (
  | { readonly type: "rsa"; readonly modulus: Uint8Array; readonly exponent: Uint8Array }
  | { readonly type: "ec"; readonly curve: CurveName }
  | { readonly type: "ml-dsa"; readonly set: MlDsaSet }
  | { readonly type: "ed25519" | "ed448" | "dsa" | "unknown" }
);

const bitLength = (magnitude: Uint8Array): number =>
  Math.max(magnitude.length * 8 - (Math.clz32(magnitude[0] ?? 0) - 24), 0);

export function readPublicKey(node: DerNode): PublicKey {
  const fields = node.expect(Tag.sequence).fields();
  const algorithm = fields.next(Tag.sequence).fields();
  const id = readOid(algorithm.next());
  const parameters = algorithm.optional();
  const common = { spki: node.raw, bytes: readBitString(fields.next()) };
  if (id === KeyOid.rsa || id === KeyOid.rsaPss) {
    const numbers = parseDer(common.bytes).fields();
    const modulus = readMagnitude(numbers.next());
    return {
      ...common,
      type: "rsa",
      bits: bitLength(modulus),
      modulus,
      exponent: readMagnitude(numbers.next()),
    };
  }
  const curve = id === KeyOid.ec && parameters?.tag === Tag.oid ? curveByOid(readOid(parameters)) : undefined;
  if (curve) return { ...common, type: "ec", bits: CURVES[curve].bits, curve };
  if (id === KeyOid.ed25519) return { ...common, type: "ed25519", bits: 256 };
  if (id === KeyOid.ed448) return { ...common, type: "ed448", bits: 456 };
  const set = parameters ? undefined : mlDsaSetOf(id);
  if (set && common.bytes.length === ML_DSA[set].keyBytes)
    return { ...common, type: "ml-dsa", bits: 8 * common.bytes.length, set };
  if (id === KeyOid.dsa && parameters?.tag === Tag.sequence) {
    return { ...common, type: "dsa", bits: bitLength(readMagnitude(parameters.inner())) };
  }
  return { ...common, type: "unknown", bits: 0 };
}

export const parsePublicKey = (spki: Uint8Array): PublicKey => readPublicKey(parseDer(spki));

export const rsaSpki = (modulus: Uint8Array, exponent: Uint8Array): Uint8Array =>
  sequence(sequence(oid(KeyOid.rsa), NULL), bitString(sequence(integer(modulus), integer(exponent))));

export const ecSpki = (curve: CurveName, point: Uint8Array): Uint8Array =>
  sequence(sequence(oid(KeyOid.ec), oid(CURVES[curve].oid)), bitString(point));

export const ed25519Spki = (point: Uint8Array): Uint8Array =>
  sequence(sequence(oid(KeyOid.ed25519)), bitString(point));

export function describeKey(key: PublicKey): string {
  if (key.type === "ec") return `EC ${key.curve}`;
  if (key.type === "rsa" || key.type === "dsa") return `${key.type.toUpperCase()}-${key.bits}`;
  return key.type === "ml-dsa" ? key.set : key.type.replace("ed", "Ed");
}

export function samePublicKey(a: PublicKey, b: PublicKey): boolean {
  return (
    a.type === b.type && a.bytes.length === b.bytes.length && a.bytes.every((byte, i) => byte === b.bytes[i])
  );
}
