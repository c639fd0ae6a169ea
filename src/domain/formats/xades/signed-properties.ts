import { equalBytes } from "../../basics/bytes/bytes.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { Hashing } from "../../basics/hashes.ts";
import { parseDer } from "../../encodings/der/node.ts";
import { constructedTag } from "../../encodings/der/tags.ts";
import { readBigInt } from "../../encodings/der/values.ts";
import type { XmlElement } from "../../encodings/xml/element.ts";
import type { SignaturePolicy } from "../../pki/cms/signature-policy.ts";
import type { Certificate } from "../../pki/x509/certificate.ts";
import { readName } from "../../pki/x509/name.ts";
import { nameMatchesText, parseNameText } from "../../pki/x509/name-text.ts";
import { commitmentName } from "../common/commitments.ts";
import { holdsAllOf, type SignedXml } from "./signed-xml.ts";
import {
  atMostOne,
  attempt,
  hashOf,
  isPropertiesReference,
  malformedSignature,
  type XmlSignature,
} from "./structure.ts";
import { ANY_XADES } from "./uris.ts";

/** The signature's SignedProperties, but only if one of its references really signs them. */
export function signedPropertiesOf(xml: SignedXml, signature: XmlSignature): XmlElement | undefined {
  const properties = atMostOne(signature.qualifying, "SignedProperties", ANY_XADES);
  const typed = signature.references.filter(isPropertiesReference);
  const candidates = typed.length > 0 || !properties ? typed : signature.references.filter(({ uri }) => uri);
  for (const reference of candidates) {
    const set = xml.nodesSignedBy(reference);
    if (properties && set && holdsAllOf(set, properties.node)) return properties;
  }
  // Otherwise, moving the properties away would switch off the check of the signing certificate.
  if (typed.length > 0) throw malformedSignature("the SignedProperties that it signs are not its own");
  return undefined;
}

const claim = (properties: XmlElement | undefined, path: string) =>
  properties?.first(`SignedSignatureProperties/${path}`);

export function claimedTime(properties: XmlElement | undefined): Date | undefined {
  const text = claim(properties, "SigningTime")?.text ?? "";
  const [, local, zone = "Z"] =
    /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?)(Z|[+-]\d\d:?\d\d)?$/.exec(text) ?? [];
  const time = local ? new Date(local + zone) : undefined;
  return time && !Number.isNaN(time.getTime()) ? time : undefined;
}

const identifierOf = (holder: XmlElement | undefined) =>
  holder?.child("Identifier")?.text.replace(/^urn:oid:/i, "");

/** EN 319 132-1 §5.2.9. An implied policy names nothing. */
export function claimedPolicy(properties: XmlElement | undefined): SignaturePolicy | undefined {
  const policy = claim(properties, "SignaturePolicyIdentifier/SignaturePolicyId");
  const id = identifierOf(policy?.child("SigPolicyId"));
  const hash = hashOf(policy?.first("SigPolicyHash/DigestMethod"));
  const digest = policy?.first("SigPolicyHash/DigestValue")?.bytes;
  if (!id || !hash || !digest) return undefined;
  return { id, hash, digest, uri: policy?.first("SigPolicyQualifiers/SigPolicyQualifier/SPURI")?.text };
}

/** The signer's own words, for reports. */
export function claimedStatements(properties: XmlElement | undefined): Record<string, string> {
  const about = (path: string) => properties?.first(`SignedDataObjectProperties/${path}`);
  const commitment = identifierOf(about("CommitmentTypeIndication/CommitmentTypeId"));
  const role = (claim(properties, "SignerRoleV2") ?? claim(properties, "SignerRole"))?.first(
    "ClaimedRoles/ClaimedRole",
  );
  const statements = {
    role: role?.text,
    commitment: commitmentName(commitment),
    description: about("DataObjectFormat/Description")?.text,
    mimeType: about("DataObjectFormat/MimeType")?.text,
  };
  return Object.fromEntries(
    Object.entries(statements).flatMap(([key, value]) => (value ? [[key, value]] : [])),
  );
}

/** The `Cert` entries of SigningCertificate and SigningCertificateV2. */
export function signingCertificates(properties: XmlElement | undefined): XmlElement[] {
  return ["SigningCertificateV2", "SigningCertificate"].flatMap(
    (name) => claim(properties, name)?.children("Cert") ?? [],
  );
}

export function hasDigestOf(entry: XmlElement, certificate: Certificate, hashing: Hashing): boolean {
  const hash = hashOf(entry.first("CertDigest/DigestMethod"));
  const digest = entry.first("CertDigest/DigestValue")?.bytes;
  entry.document.spend(certificate.der.length + 512, "The number of certificates in the XML");
  return (
    hash !== undefined && digest !== undefined && equalBytes(digest, hashing.digest(hash, certificate.der))
  );
}

/** Whether a `ds:X509IssuerSerialType` names the certificate. Names are compared by value. */
export function namesCertificate(issuerSerial: XmlElement, certificate: Certificate): boolean {
  const serial = issuerSerial.child("X509SerialNumber")?.text ?? "";
  const issuer = issuerSerial.child("X509IssuerName")?.text ?? "";
  if (!/^[+-]?\d{1,200}$/.test(serial) || BigInt(serial) !== certificate.serialNumber) return false;
  // A name with a vendor's own attribute labels cannot be compared, and contradicts nothing.
  return nameMatchesText(certificate.issuer, issuer) || parseNameText(issuer) === undefined;
}

/** RFC 5035 §4, IssuerSerial. */
function encodesCertificate(der: Uint8Array | undefined, certificate: Certificate): boolean {
  const matches = attempt(() => {
    const [names, serial] = der ? parseDer(der).children() : [];
    const issuers = names?.children().filter(({ tag }) => tag === constructedTag(4)) ?? [];
    const sameIssuer = issuers.some((name) => readName(name.inner()).key === certificate.issuer.key);
    return sameIssuer && serial !== undefined && readBigInt(serial) === certificate.serialNumber;
  });
  return matches === true;
}

/** EN 319 132-1 §5.2.2: the signed properties tie the signature to one certificate of the key. */
export function checkSigningCertificate(
  properties: XmlElement | undefined,
  certificate: Certificate,
  hashing: Hashing,
): void {
  const entries = signingCertificates(properties);
  if (entries.length === 0) return;
  const entry = entries.find((candidate) => hasDigestOf(candidate, certificate, hashing));
  if (!entry) {
    throw new SealwrightError(
      "xades_cert_digest_mismatch",
      "The signature was made for another certificate than the one that came with it. Ask the signer for the original.",
    );
  }
  const text = entry.child("IssuerSerial");
  const encoded = entry.child("IssuerSerialV2");
  if (
    (!text || namesCertificate(text, certificate)) &&
    (!encoded || encodesCertificate(encoded.bytes, certificate))
  )
    return;
  throw new SealwrightError(
    "xades_issuer_serial_mismatch",
    "The signature names another issuer or serial number than its certificate has. Have the document signed again.",
  );
}
