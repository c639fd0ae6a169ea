import { fromHex } from "../../basics/bytes/encodings.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import {
  ia5String,
  isOid,
  octetString,
  oid,
  sequence,
  setOf,
  tagged,
  time,
  utf8String,
} from "../../encodings/der/write.ts";
import { hashIdentifier } from "../algorithms/identifier.ts";
import { type Certificate, issuerSerial } from "../x509/certificate.ts";
import { AttributeOid, COMMITMENTS, ContentType, POLICY_URI_QUALIFIER } from "./oids.ts";
import type { SignaturePolicy } from "./signature-policy.ts";

/**
 * What a CAdES or PAdES signer may declare inside the signature.
 *
 * @example
 * await sw.cms.sign(bytes, { commitment: "approval", role: "Treasurer" });
 */
export interface AttributeOptions {
  /** The explicit signature policy. */
  readonly policy?: SignaturePolicy | undefined;
  /** `origin`, `receipt`, `delivery`, `sender`, `approval`, `creation`, or an OID. */
  readonly commitment?: string | undefined;
  /** A role that the signer claims. */
  readonly role?: string | undefined;
  /** A description of the content. CAdES only: PAdES forbids the attribute, and has `reason`. */
  readonly description?: string | undefined;
}

export interface SignedAttributesInput extends AttributeOptions {
  readonly certificate: Certificate;
  readonly digest: Uint8Array;
  readonly contentType?: string | undefined;
  /** Left out by PAdES, which keeps the time in the signature dictionary (EN 319 142-1 §6.3). */
  readonly signingTime?: Date | undefined;
}

const ROLE = "2.5.4.72";

export const attribute = (id: string, ...values: Uint8Array[]): Uint8Array =>
  sequence(oid(id), setOf(values));

/** ESSCertIDv2 (RFC 5035 §4), whose default hash is SHA-256. */
const certificateAttributes = new WeakMap<Certificate, Uint8Array>();

function signingCertificateV2(certificate: Certificate): Uint8Array {
  let encoded = certificateAttributes.get(certificate);
  if (!encoded) {
    const id = sequence(octetString(fromHex(certificate.sha256) as Uint8Array), issuerSerial(certificate));
    encoded = attribute(AttributeOid.signingCertificateV2, sequence(sequence(id)));
    certificateAttributes.set(certificate, encoded);
  }
  return encoded;
}

/** EN 319 122-1 §5.2.9.1. */
function policyAttribute({ id, hash, digest, uri }: SignaturePolicy): Uint8Array {
  const ascii = uri?.replace(/\P{ASCII}+/gu, (text) => encodeURIComponent(text));
  const qualifiers = ascii ? sequence(sequence(oid(POLICY_URI_QUALIFIER), ia5String(ascii))) : undefined;
  const policyHash = sequence(hashIdentifier(hash), octetString(digest));
  return attribute(AttributeOid.signaturePolicy, sequence(oid(id), policyHash, qualifiers));
}

function commitmentAttribute(commitment: string): Uint8Array {
  const id = Object.hasOwn(COMMITMENTS, commitment)
    ? COMMITMENTS[commitment as keyof typeof COMMITMENTS]
    : commitment;
  if (isOid(id)) return attribute(AttributeOid.commitmentType, sequence(oid(id)));
  const names = Object.keys(COMMITMENTS).join(", ");
  throw new SealwrightError(
    "invalid_argument",
    `"${commitment}" is not a commitment. Use an OID or one of ${names}.`,
  );
}

/** A claimed attribute in signer-attributes-v2 (EN 319 122-1 §5.2.6.1), as X.509's RoleSyntax is for URIs. */
const roleAttribute = (role: string) =>
  attribute(
    AttributeOid.signerAttributesV2,
    sequence(tagged(0, sequence(attribute(ROLE, utf8String(role))))),
  );

/** The DER SET that a CAdES signer signs (RFC 5652 §5.4). */
export function signedAttributes(input: SignedAttributesInput): Uint8Array {
  const { policy, commitment, role, description, signingTime } = input;
  const contentType = oid(input.contentType ?? ContentType.data);
  const attributes = [
    attribute(AttributeOid.contentType, contentType),
    attribute(AttributeOid.messageDigest, octetString(input.digest)),
    signingCertificateV2(input.certificate),
  ];
  if (signingTime) attributes.push(attribute(AttributeOid.signingTime, time(signingTime)));
  if (policy) attributes.push(policyAttribute(policy));
  if (commitment) attributes.push(commitmentAttribute(commitment));
  if (role) attributes.push(roleAttribute(role));
  if (description)
    attributes.push(attribute(AttributeOid.contentHints, sequence(utf8String(description), contentType)));
  return setOf(attributes);
}
