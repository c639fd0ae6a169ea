import { SealwrightError } from "../../basics/errors/error.ts";
import type { HashName } from "../../basics/hashes.ts";
import type { SignatureScheme } from "../../pki/algorithms/scheme.ts";

/** PKCS#11 mechanism numbers (v2.40, v3.0 for SHA-3 and EdDSA, and v3.2 for ML-DSA). */
export const Mechanism = {
  rsaKeyPairGen: 0x0000,
  rsaPkcs: 0x0001,
  rsaRaw: 0x0003,
  rsaPss: 0x000d,
  mlDsa: 0x001d,
  ecKeyPairGen: 0x1040,
  ecdsa: 0x1041,
  edwardsKeyPairGen: 0x1055,
  eddsa: 0x1057,
} as const;

interface HashMechanisms {
  readonly digest: number;
  readonly mgf: number;
  readonly "rsa-pkcs1": number;
  readonly "rsa-pss": number;
  readonly ecdsa: number;
}

const row = (digest: number, mgf: number, pkcs1: number, pss: number, ecdsa: number): HashMechanisms => ({
  digest,
  mgf,
  "rsa-pkcs1": pkcs1,
  "rsa-pss": pss,
  ecdsa,
});

export const HASH_MECHANISMS: Partial<Record<HashName, HashMechanisms>> = {
  sha1: row(0x220, 1, 0x06, 0x0e, 0x1042),
  sha224: row(0x255, 5, 0x46, 0x47, 0x1043),
  sha256: row(0x250, 2, 0x40, 0x43, 0x1044),
  sha384: row(0x260, 3, 0x41, 0x44, 0x1045),
  sha512: row(0x270, 4, 0x42, 0x45, 0x1046),
  "sha3-224": row(0x2b5, 6, 0x66, 0x67, 0x1047),
  "sha3-256": row(0x2b0, 7, 0x60, 0x63, 0x1048),
  "sha3-384": row(0x2c0, 8, 0x61, 0x64, 0x1049),
  "sha3-512": row(0x2d0, 9, 0x62, 0x65, 0x104a),
};

export interface MechanismChoice {
  readonly mechanism: number;
  /** What the token is sent: the digest, a DigestInfo, a fully padded block, or the message. */
  readonly takes: "digest" | "digest-info" | "block" | "message";
}

/** The mechanisms that can make a signature under this scheme, the one that sends least to the token first. */
export function mechanismsFor({ family, hash }: SignatureScheme): MechanismChoice[] {
  if (family === "dsa") return [];
  if (family === "eddsa") return [{ mechanism: Mechanism.eddsa, takes: "message" }];
  if (family === "ml-dsa") return [{ mechanism: Mechanism.mlDsa, takes: "message" }];
  const number = HASH_MECHANISMS[hash]?.[family];
  const hashing: MechanismChoice[] = number === undefined ? [] : [{ mechanism: number, takes: "message" }];
  if (family === "ecdsa") return [{ mechanism: Mechanism.ecdsa, takes: "digest" }, ...hashing];
  const raw: MechanismChoice =
    family === "rsa-pss"
      ? { mechanism: Mechanism.rsaPss, takes: "digest" }
      : { mechanism: Mechanism.rsaPkcs, takes: "digest-info" };
  return [raw, ...hashing, { mechanism: Mechanism.rsaRaw, takes: "block" }];
}

/** Those that the token offers and the key allows. An absent or empty list restricts nothing. */
export function usableMechanisms(
  scheme: SignatureScheme,
  offered: ReadonlySet<number> | undefined,
  allowed: readonly number[] | undefined,
): MechanismChoice[] {
  return mechanismsFor(scheme).filter(
    ({ mechanism }) => (offered?.has(mechanism) ?? true) && (!allowed?.length || allowed.includes(mechanism)),
  );
}

function signingMechanisms(): Map<string, number> {
  const hashing = Object.entries(HASH_MECHANISMS).flatMap(([hash, numbers]): [string, number][] => {
    const name = hash.toUpperCase().replace("-", "_");
    return [
      [`CKM_${name}_RSA_PKCS`, numbers["rsa-pkcs1"]],
      [`CKM_${name}_RSA_PKCS_PSS`, numbers["rsa-pss"]],
      [`CKM_ECDSA_${name}`, numbers.ecdsa],
    ];
  });
  return new Map([
    ["CKM_RSA_PKCS", Mechanism.rsaPkcs],
    ["CKM_RSA_X_509", Mechanism.rsaRaw],
    ["CKM_RSA_PKCS_PSS", Mechanism.rsaPss],
    ["CKM_ECDSA", Mechanism.ecdsa],
    ["CKM_EDDSA", Mechanism.eddsa],
    ...hashing,
  ]);
}

/** Takes signing mechanisms by their PKCS#11 names, and any by its number. */
export function mechanismNumbers(mechanisms: readonly (string | number)[]): number[] {
  const known = signingMechanisms();
  const numbers = Array.isArray(mechanisms)
    ? mechanisms.map((one: string | number) => (typeof one === "string" ? known.get(one) : one))
    : [];
  const isNumber = (one: number | undefined): one is number => Number.isSafeInteger(one) && Number(one) >= 0;
  if (numbers.length > 0 && numbers.every(isNumber)) return numbers;
  throw new SealwrightError(
    "invalid_argument",
    "allowedMechanisms must list at least one mechanism, each a number or a name like CKM_RSA_PKCS_PSS or CKM_ECDSA_SHA256.",
  );
}
