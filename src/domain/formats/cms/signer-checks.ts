import { equalBytes } from "../../basics/bytes/bytes.ts";
import { type ByteSource, readAll } from "../../basics/bytes/source.ts";
import { hasCode, SealwrightError } from "../../basics/errors/error.ts";
import type { Hashing, HashName } from "../../basics/hashes.ts";
import { type DerNode, parseDer } from "../../encodings/der/node.ts";
import { constructedTag, Tag } from "../../encodings/der/tags.ts";
import { readOid } from "../../encodings/der/values.ts";
import { algorithmOid, readHashIdentifier, requireHash } from "../../pki/algorithms/identifier.ts";
import { AttributeOid, ContentType } from "../../pki/cms/oids.ts";
import { type SignerInfo, signedAttribute } from "../../pki/cms/signer-info.ts";
import type { Certificate } from "../../pki/x509/certificate.ts";
import { isShake, shakeDigest } from "./shake.ts";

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

const MAX_ATTRIBUTES_BYTES = 16 << 20;

function isAttributeSet(bytes: Uint8Array): boolean {
  try {
    const set = parseDer(bytes);
    const types = set.end === bytes.length ? set.children().map((member) => readOid(member.inner())) : [];
    return types.includes(AttributeOid.messageDigest);
  } catch (error) {
    if (hasCode(error, "malformed_der", "limit_exceeded")) return false;
    throw error;
  }
}

/**
 * RFC 5652 §5.4 signs the attributes, or without them the content, in the very same way. So anyone can pass
 * a signature's attributes off as content that was signed.
 */
export function checkBareContent(content: ByteSource): void {
  if (content.size > MAX_ATTRIBUTES_BYTES || content.read(0, 1)[0] !== Tag.set) return;
  if (isAttributeSet(readAll(content))) throw altered("content");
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
  if (algorithm && isShake(algorithm))
    return equalBytes(fields.next().octets(), shakeDigest(certificate.der));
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

/** A key identifier fits every certificate on that key, renewed or expired; the signed attribute picks one. */
export function findSignerCertificate(
  signer: SignerInfo,
  certificates: readonly Certificate[],
  hashing: Hashing,
): Certificate | undefined {
  const passes = (check: () => unknown) => {
    try {
      return check() !== false;
    } catch (error) {
      if (error instanceof SealwrightError) return false;
      throw error;
    }
  };
  const named = certificates.filter((one) => passes(() => signer.identifies(one)));
  if (named.length < 2) return named[0];
  return named.find((one) => passes(() => checkSigningCertificate(signer, one, hashing))) ?? named[0];
}

export const digestHash = (signer: SignerInfo): HashName | undefined =>
  readHashIdentifier(signer.digestAlgorithm);
