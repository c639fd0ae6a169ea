import type { Hashing, HashName } from "../algorithms/hashes.ts";
import { algorithmOid, readHashIdentifier, requireHash } from "../algorithms/identifier.ts";
import { equalBytes } from "../bytes/bytes.ts";
import type { DerNode } from "../der/node.ts";
import { constructedTag, Tag } from "../der/tags.ts";
import { readOid } from "../der/values.ts";
import { SealwrightError } from "../errors/error.ts";
import type { Certificate } from "../x509/certificate.ts";
import { AttributeOid, ContentType } from "./oids.ts";
import { type SignerInfo, signedAttribute } from "./signer-info.ts";

function missing(name: string, oid: string): SealwrightError {
  const message = `The signature lacks the signed attribute ${name}. Have the document signed again.`;
  return new SealwrightError("missing_attribute", message, { oid });
}

const altered = (what: string) =>
  new SealwrightError(
    "signature_invalid",
    `The signature's ${what} was changed after signing. Ask for the original.`,
  );

/** RFC 5652 §5.3 and §11.1. A counter-signature has no content type (§11.4). */
export function checkContentType(signer: SignerInfo, contentType: string | undefined): void {
  if (contentType === undefined || (!signer.signedAttributesRaw && contentType === ContentType.data)) return;
  const signed = signedAttribute(signer, AttributeOid.contentType);
  if (!signed) throw missing("contentType", AttributeOid.contentType);
  if (readOid(signed) !== contentType) throw altered("content type");
}

/** RFC 6211 §3. */
export function checkAlgorithmProtection(signer: SignerInfo): void {
  const fields = signedAttribute(signer, AttributeOid.algorithmProtection)?.fields();
  if (!fields) return;
  const digest = algorithmOid(fields.next());
  const signature = readOid(fields.next(constructedTag(1)).inner());
  if (
    digest !== algorithmOid(signer.digestAlgorithm) ||
    signature !== algorithmOid(signer.signatureAlgorithm)
  ) {
    throw altered("algorithm");
  }
}

export function signedDigest(signer: SignerInfo): Uint8Array {
  const digest = signedAttribute(signer, AttributeOid.messageDigest);
  if (!digest) throw missing("messageDigest", AttributeOid.messageDigest);
  return digest.octets();
}

function namesCertificate(
  id: DerNode,
  defaultHash: HashName,
  certificate: Certificate,
  hashing: Hashing,
): boolean {
  const fields = id.fields();
  const algorithm = fields.optional(Tag.sequence);
  const hash = algorithm ? requireHash(algorithm) : defaultHash;
  return equalBytes(fields.next().octets(), hashing.digest(hash, certificate.der));
}

/** RFC 5035 §5.4: the first identifier is the signer's, which stops a swap for another certificate on the same key. */
export function checkSigningCertificate(
  signer: SignerInfo,
  certificate: Certificate,
  hashing: Hashing,
): void {
  const versions = [
    [AttributeOid.signingCertificateV2, "sha256"],
    [AttributeOid.signingCertificate, "sha1"],
  ] as const;
  for (const [oid, defaultHash] of versions) {
    const first = signedAttribute(signer, oid)?.inner().inner();
    if (first && !namesCertificate(first, defaultHash, certificate, hashing)) {
      throw new SealwrightError(
        "signing_certificate_mismatch",
        "The signature was made for another certificate than the one that came with it. Ask for the original.",
      );
    }
  }
}

export const digestHash = (signer: SignerInfo): HashName | undefined =>
  readHashIdentifier(signer.digestAlgorithm);
