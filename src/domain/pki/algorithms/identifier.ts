import { SealwrightError } from "../../basics/errors/error.ts";
import { HASHES, type HashName, hashByOid } from "../../basics/hashes.ts";
import type { DerNode } from "../../encodings/der/node.ts";
import { constructedTag, Tag } from "../../encodings/der/tags.ts";
import { readCount, readOid } from "../../encodings/der/values.ts";
import { integer, NULL, oid, sequence, tagged } from "../../encodings/der/write.ts";
import { ML_DSA, mlDsaSetOf } from "./ml-dsa.ts";
import type { EncodingContext, SignatureScheme } from "./scheme.ts";

const PKCS1 = "1.2.840.113549.1.1";
const NIST = "2.16.840.1.101.3.4.3";
const BSI_PLAIN_ECDSA = "0.4.0.127.0.7.1.1.4.1";

export const KeyOid = {
  rsa: `${PKCS1}.1`,
  rsaPss: `${PKCS1}.10`,
  ec: "1.2.840.10045.2.1",
  dsa: "1.2.840.10040.4.1",
  ed25519: "1.3.101.112",
  ed448: "1.3.101.113",
} as const;

const MGF1 = `${PKCS1}.8`;

type HashedFamily = "rsa-pkcs1" | "ecdsa" | "dsa";

/** For each family and hash, the first row is the one that is written. */
const SIGNATURE_OIDS: readonly (readonly [string, HashedFamily, HashName?])[] = [
  [`${PKCS1}.11`, "rsa-pkcs1", "sha256"],
  [`${PKCS1}.12`, "rsa-pkcs1", "sha384"],
  [`${PKCS1}.13`, "rsa-pkcs1", "sha512"],
  [`${PKCS1}.14`, "rsa-pkcs1", "sha224"],
  [`${PKCS1}.5`, "rsa-pkcs1", "sha1"],
  [`${PKCS1}.4`, "rsa-pkcs1", "md5"],
  ["1.3.14.3.2.29", "rsa-pkcs1", "sha1"],
  ["1.3.36.3.3.1.2", "rsa-pkcs1", "ripemd160"],
  [`${NIST}.13`, "rsa-pkcs1", "sha3-224"],
  [`${NIST}.14`, "rsa-pkcs1", "sha3-256"],
  [`${NIST}.15`, "rsa-pkcs1", "sha3-384"],
  [`${NIST}.16`, "rsa-pkcs1", "sha3-512"],
  ["1.2.840.10045.4.3.2", "ecdsa", "sha256"],
  ["1.2.840.10045.4.3.3", "ecdsa", "sha384"],
  ["1.2.840.10045.4.3.4", "ecdsa", "sha512"],
  ["1.2.840.10045.4.3.1", "ecdsa", "sha224"],
  ["1.2.840.10045.4.1", "ecdsa", "sha1"],
  [`${NIST}.9`, "ecdsa", "sha3-224"],
  [`${NIST}.10`, "ecdsa", "sha3-256"],
  [`${NIST}.11`, "ecdsa", "sha3-384"],
  [`${NIST}.12`, "ecdsa", "sha3-512"],
  [`${BSI_PLAIN_ECDSA}.1`, "ecdsa", "sha1"],
  [`${BSI_PLAIN_ECDSA}.2`, "ecdsa", "sha224"],
  [`${BSI_PLAIN_ECDSA}.3`, "ecdsa", "sha256"],
  [`${BSI_PLAIN_ECDSA}.4`, "ecdsa", "sha384"],
  [`${BSI_PLAIN_ECDSA}.5`, "ecdsa", "sha512"],
  ["1.2.840.10040.4.3", "dsa", "sha1"],
  [`${NIST}.1`, "dsa", "sha224"],
  [`${NIST}.2`, "dsa", "sha256"],
  // CMS may name only the key type, and leave the hash to digestAlgorithm (RFC 3370 §3.2).
  [KeyOid.rsa, "rsa-pkcs1"],
  [KeyOid.ec, "ecdsa"],
  [KeyOid.dsa, "dsa"],
];

const BY_OID = new Map(SIGNATURE_OIDS.map(([id, family, hash]) => [id, { family, hash }]));

export const algorithmOid = (identifier: DerNode): string => readOid(identifier.expect(Tag.sequence).inner());

/** Some signers put a signature OID where the digest's belongs; it names the hash just as well. */
export function readHashIdentifier(identifier: DerNode): HashName | undefined {
  const id = algorithmOid(identifier);
  return hashByOid(id) ?? BY_OID.get(id)?.hash;
}

export function requireHash(identifier: DerNode): HashName {
  const hash = readHashIdentifier(identifier);
  if (hash) return hash;
  const id = algorithmOid(identifier);
  throw new SealwrightError(
    "unsupported_digest_algorithm",
    `The hash function ${id} is not supported. Have the document signed with SHA-2 or SHA-3.`,
    { oid: id },
  );
}

/** RFC 4055 §3.1. */
function readPssParameters(parameters: DerNode | undefined): SignatureScheme | undefined {
  const fields = parameters?.tag === Tag.sequence ? parameters.fields() : undefined;
  if (!fields) return undefined;
  const [hashField, mask, salt, trailer] = [0, 1, 2, 3].map((n) =>
    fields.optional(constructedTag(n))?.inner(),
  );
  if ((mask && algorithmOid(mask) !== MGF1) || (trailer && readCount(trailer) !== 1)) return undefined;
  const maskHash = mask?.children()[1];
  const hash = hashField ? readHashIdentifier(hashField) : "sha1";
  const mgfHash = maskHash ? readHashIdentifier(maskHash) : "sha1";
  return hash && mgfHash && { family: "rsa-pss", hash, mgfHash, saltLength: salt ? readCount(salt) : 20 };
}

export interface SignatureIdentifier {
  readonly oid: string;
  /** Undefined for an algorithm that is not supported. */
  readonly scheme: SignatureScheme | undefined;
  readonly encodingContext: EncodingContext;
}

/** `digestAlgorithm` is a CMS signer's, which decides the hash (RFC 5652 §5.4). */
export function readSignatureIdentifier(
  identifier: DerNode,
  digestAlgorithm?: HashName,
): SignatureIdentifier {
  const id = algorithmOid(identifier);
  const known = BY_OID.get(id);
  const hash = digestAlgorithm ?? known?.hash;
  let scheme: SignatureScheme | undefined = known && hash && { family: known.family, hash };
  if (id === KeyOid.rsaPss) scheme = readPssParameters(identifier.children()[1]);
  if (id === KeyOid.ed25519 || id === KeyOid.ed448) scheme = { family: "eddsa", hash: "sha512" };
  const set = mlDsaSetOf(id);
  if (set && identifier.children().length === 1) scheme = { family: "ml-dsa", hash: "sha512", set };
  return { oid: id, scheme, encodingContext: id.startsWith(BSI_PLAIN_ECDSA) ? "jose" : "der" };
}

/** RFC 5754 §2: the parameters are left out. */
export const hashIdentifier = (hash: HashName): Uint8Array => sequence(oid(HASHES[hash].oid));

export function signatureIdentifier(scheme: SignatureScheme): Uint8Array {
  if (scheme.family === "eddsa") return sequence(oid(KeyOid.ed25519));
  if (scheme.family === "ml-dsa") return sequence(oid(ML_DSA[scheme.set].oid));
  if (scheme.family === "rsa-pss") {
    // RFC 4055 §2.1 writes NULL parameters inside RSASSA-PSS-params.
    const withNull = (hash: HashName) => sequence(oid(HASHES[hash].oid), NULL);
    const mask = sequence(oid(MGF1), withNull(scheme.mgfHash));
    const salt = scheme.saltLength === 20 ? undefined : tagged(2, integer(scheme.saltLength));
    return sequence(oid(KeyOid.rsaPss), sequence(tagged(0, withNull(scheme.hash)), tagged(1, mask), salt));
  }
  const row = SIGNATURE_OIDS.find(([, family, hash]) => family === scheme.family && hash === scheme.hash);
  if (!row) {
    throw new SealwrightError(
      "unsupported_alg",
      `${scheme.family} with ${scheme.hash} has no OID. Choose another hash.`,
    );
  }
  return sequence(oid(row[0]), scheme.family === "rsa-pkcs1" ? NULL : undefined);
}
