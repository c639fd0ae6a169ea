import { HASHES, type HashName, isWeakHash } from "../../basics/hashes.ts";
import { ML_DSA_SETS } from "./ml-dsa.ts";
import type { PublicKey } from "./public-key.ts";
import { describeKey } from "./public-key.ts";
import type { Algorithm, SignatureScheme } from "./scheme.ts";

const PREFIXES = { "rsa-pss": "PS", "rsa-pkcs1": "RS", ecdsa: "ES", dsa: "DS" } as const;

/** JOSE's name where there is one (RFC 7518 §3.1); the rest follow its pattern: RS1, ES224, RS3-256. */
export function algorithmName(scheme: SignatureScheme): string {
  if (scheme.family === "eddsa") return "EdDSA";
  if (scheme.family === "ml-dsa") return scheme.set;
  const { family, hash } = scheme;
  return PREFIXES[family] + (hash.startsWith("sha") ? hash.slice(3) : `-${hash.toUpperCase()}`);
}

const ECDSA_CURVES: Partial<Record<HashName, readonly string[]>> = {
  sha256: ["P-256", "brainpoolP256r1", "secp256k1"],
  sha384: ["P-384", "brainpoolP320r1", "brainpoolP384r1"],
  sha512: ["P-521", "brainpoolP512r1"],
};

function algorithmsWith(hash: HashName): Algorithm[] {
  const schemes: SignatureScheme[] = [
    { family: "rsa-pss", hash, mgfHash: hash, saltLength: HASHES[hash].length },
    { family: "rsa-pkcs1", hash },
    { family: "ecdsa", hash },
    { family: "dsa", hash },
  ];
  return schemes.map((scheme) => {
    const curves = scheme.family === "ecdsa" ? ECDSA_CURVES[hash] : undefined;
    return { name: algorithmName(scheme), scheme, ...(curves && { curves }) };
  });
}

const PREFERRED: HashName[] = ["sha256", "sha384", "sha512"];

export const BUILT_IN_ALGORITHMS: ReadonlyMap<string, Algorithm> = new Map(
  [
    ...[...new Set([...PREFERRED, ...(Object.keys(HASHES) as HashName[])])].flatMap(algorithmsWith),
    { name: "EdDSA", scheme: { family: "eddsa", hash: "sha512" } } satisfies Algorithm,
    ...ML_DSA_SETS.map(
      (set): Algorithm => ({ name: set, scheme: { family: "ml-dsa", hash: "sha512", set } }),
    ),
  ].map((algorithm) => [algorithm.name, algorithm]),
);

/** Names that `allowedAlgs` takes, besides algorithms, to accept what is weak. */
export const WEAKNESSES: readonly string[] = ["SHA1", "MD5", "RIPEMD160", "RSA1024", "DSA"];

export const hashWeaknesses = (hashes: readonly HashName[]): string[] =>
  hashes
    .filter((hash, index) => isWeakHash(hash) && hashes.indexOf(hash) === index)
    .map((hash) => hash.toUpperCase());

export function keyWeaknesses(key: PublicKey): string[] {
  if (key.type === "rsa" && key.bits < 2048) return [key.bits < 1023 ? `RSA${key.bits}` : "RSA1024"];
  return key.type === "dsa" ? ["DSA"] : [];
}

export const isStrong = ({ scheme }: Algorithm): boolean =>
  scheme.family !== "dsa" && !isWeakHash(scheme.hash);

/** What is allowed where no config says. ML-DSA is not: on most runtimes, its code has had no audit. */
export const STRONG_ALGORITHMS: readonly string[] = [...BUILT_IN_ALGORITHMS.values()]
  .filter((algorithm) => isStrong(algorithm) && algorithm.scheme.family !== "ml-dsa")
  .map(({ name }) => name);

const KEY_TYPES: Record<SignatureScheme["family"], readonly PublicKey["type"][]> = {
  "rsa-pss": ["rsa"],
  "rsa-pkcs1": ["rsa"],
  ecdsa: ["ec"],
  dsa: ["dsa"],
  eddsa: ["ed25519", "ed448"],
  "ml-dsa": ["ml-dsa"],
};

export const schemeFitsKey = (scheme: SignatureScheme, key: PublicKey): boolean =>
  KEY_TYPES[scheme.family].includes(key.type) &&
  (scheme.family !== "ml-dsa" || scheme.set === describeKey(key));

export function algorithmFitsKey({ scheme, curves }: Algorithm, key: PublicKey): boolean {
  return schemeFitsKey(scheme, key) && (key.type !== "ec" || !curves || curves.includes(key.curve));
}

/** The scheme for certificates and requests that this key signs: the one that every CA reads. */
export function conventionalScheme(key: PublicKey): SignatureScheme {
  if (key.type === "rsa") return { family: "rsa-pkcs1", hash: "sha256" };
  if (key.type === "ml-dsa") return { family: "ml-dsa", hash: "sha512", set: key.set };
  if (key.type !== "ec") return { family: "eddsa", hash: "sha512" };
  if (key.bits <= 256) return { family: "ecdsa", hash: "sha256" };
  return { family: "ecdsa", hash: key.bits <= 384 ? "sha384" : "sha512" };
}
