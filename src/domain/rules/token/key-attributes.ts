import { hasCode, SealwrightError } from "../../basics/errors/error.ts";
import { parseDer } from "../../encodings/der/node.ts";
import { Tag } from "../../encodings/der/tags.ts";
import { readOid } from "../../encodings/der/values.ts";
import { octetString, oid } from "../../encodings/der/write.ts";
import { KeyOid } from "../../pki/algorithms/identifier.ts";
import type { MlDsaSet } from "../../pki/algorithms/ml-dsa.ts";
import {
  CURVES,
  type CurveName,
  curveByOid,
  ecSpki,
  ed25519Spki,
  type PublicKey,
  parsePublicKey,
  rsaSpki,
} from "../../pki/algorithms/public-key.ts";
import { AttributeSet } from "./attribute-set.ts";
import { type AttributeName, KeyType } from "./attributes.ts";

/** What a key is, as a token is asked to generate it. */
export type KeySpec =
  | { readonly type: "rsa"; readonly bits: number }
  | { readonly type: "ec"; readonly curve: CurveName }
  | { readonly type: "ml-dsa"; readonly set: MlDsaSet }
  | { readonly type: "ed25519" };

export const PUBLIC_KEY_ATTRIBUTES: readonly AttributeName[] = [
  "CKA_KEY_TYPE",
  "CKA_MODULUS",
  "CKA_PUBLIC_EXPONENT",
  "CKA_EC_PARAMS",
  "CKA_EC_POINT",
  "CKA_PUBLIC_KEY_INFO",
];

export function specAttributes(spec: KeySpec): AttributeSet {
  const CKA_KEY_TYPE = KeyType[spec.type];
  if (spec.type === "rsa") return new AttributeSet({ CKA_KEY_TYPE, CKA_MODULUS_BITS: spec.bits });
  if (spec.type === "ml-dsa") return new AttributeSet({ CKA_KEY_TYPE });
  return new AttributeSet({
    CKA_KEY_TYPE,
    CKA_EC_PARAMS: oid(spec.type === "ec" ? CURVES[spec.curve].oid : KeyOid.ed25519),
  });
}

export function specOf(key: PublicKey): KeySpec {
  if (key.type === "rsa" || key.type === "ec" || key.type === "ml-dsa") return key;
  if (key.type === "ed25519") return { type: key.type };
  throw new SealwrightError(
    "incompatible_alg",
    "Only RSA, EC, Ed25519 and ML-DSA keys can be put in a token.",
  );
}

/** The attributes that follow from the key material, and so are never stored beside it. */
export function keyAttributes(key: PublicKey): AttributeSet {
  const material =
    key.type === "rsa"
      ? { CKA_MODULUS: key.modulus, CKA_PUBLIC_EXPONENT: key.exponent }
      : key.type === "ml-dsa"
        ? { CKA_PUBLIC_KEY_INFO: key.spki }
        : { CKA_EC_POINT: octetString(key.bytes) };
  return specAttributes(specOf(key)).with(new AttributeSet(material));
}

/** CKA_EC_POINT is an OCTET STRING by the standard, and the bare point on some tokens. */
const barePoint = (point: Uint8Array, length: number) =>
  point.length === length ? point : parseDer(point).octets();

function spkiFrom(attributes: AttributeSet): Uint8Array | undefined {
  if (attributes.get("CKA_KEY_TYPE") === KeyType["ml-dsa"]) return attributes.get("CKA_PUBLIC_KEY_INFO");
  const [modulus, exponent] = [attributes.get("CKA_MODULUS"), attributes.get("CKA_PUBLIC_EXPONENT")];
  if (modulus?.length && exponent?.length) return rsaSpki(modulus, exponent);
  const [parameters, point] = [attributes.get("CKA_EC_PARAMS"), attributes.get("CKA_EC_POINT")];
  if (!parameters?.length || !point?.length) return undefined;
  if (attributes.get("CKA_KEY_TYPE") === KeyType.ed25519)
    return point.length <= 34 ? ed25519Spki(barePoint(point, 32)) : undefined;
  const curve = parameters[0] === Tag.oid ? curveByOid(readOid(parseDer(parameters))) : undefined;
  return curve && ecSpki(curve, barePoint(point, 1 + 2 * Math.ceil(CURVES[curve].bits / 8)));
}

/** Undefined when the attributes do not hold a whole public key of a supported type. */
export function publicKeyFrom(attributes: AttributeSet): PublicKey | undefined {
  try {
    const spki = spkiFrom(attributes);
    return spki && parsePublicKey(spki);
  } catch (error) {
    if (hasCode(error, "malformed_der")) return undefined;
    throw error;
  }
}

/**
 * A kind of key to generate.
 *
 * @example
 * await sw.keys.generate("platform/invoices", { type: "P-256" });
 */
export type KeyKind =
  | "RSA-2048"
  | "RSA-3072"
  | "RSA-4096"
  | "P-256"
  | "P-384"
  | "P-521"
  | "Ed25519"
  | "secp256k1"
  | "brainpoolP256r1"
  | "brainpoolP384r1"
  | "brainpoolP512r1"
  | "ML-DSA-44"
  | "ML-DSA-65"
  | "ML-DSA-87";

const KINDS: Readonly<Record<KeyKind, KeySpec>> = {
  "RSA-2048": { type: "rsa", bits: 2048 },
  "RSA-3072": { type: "rsa", bits: 3072 },
  "RSA-4096": { type: "rsa", bits: 4096 },
  "P-256": { type: "ec", curve: "P-256" },
  "P-384": { type: "ec", curve: "P-384" },
  "P-521": { type: "ec", curve: "P-521" },
  Ed25519: { type: "ed25519" },
  secp256k1: { type: "ec", curve: "secp256k1" },
  brainpoolP256r1: { type: "ec", curve: "brainpoolP256r1" },
  brainpoolP384r1: { type: "ec", curve: "brainpoolP384r1" },
  brainpoolP512r1: { type: "ec", curve: "brainpoolP512r1" },
  "ML-DSA-44": { type: "ml-dsa", set: "ML-DSA-44" },
  "ML-DSA-65": { type: "ml-dsa", set: "ML-DSA-65" },
  "ML-DSA-87": { type: "ml-dsa", set: "ML-DSA-87" },
};

/** Takes any case, with or without the hyphen. */
export function specOfKind(kind: string): KeySpec {
  const bare = (name: string) => name.toLowerCase().replace(/[-_ ]/g, "");
  const spec = Object.entries(KINDS).find(([name]) => bare(name) === bare(String(kind)))?.[1];
  if (spec) return spec;
  throw new SealwrightError(
    "invalid_argument",
    `"${kind}" is not a key type. Use one of ${Object.keys(KINDS).join(", ")}.`,
  );
}
