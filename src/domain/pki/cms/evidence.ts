import { hasCode } from "../../basics/errors/error.ts";
import { type DerNode, parseDer } from "../../encodings/der/node.ts";
import { constructedTag, Tag } from "../../encodings/der/tags.ts";
import { readOid } from "../../encodings/der/values.ts";
import { integer, octetString, oid, sequence, tagged } from "../../encodings/der/write.ts";
import { type Certificate, parseCertificate } from "../x509/certificate.ts";
import type { Evidence } from "../x509/evidence.ts";
import { AttributeOid, OCSP_BASIC, OCSP_RESPONSE_FORMAT } from "./oids.ts";
import type { SignedDataParts } from "./signed-data.ts";
import { attributeValues, type SignerInfo } from "./signer-info.ts";

/** A damaged or foreign entry in an unsigned bag can vouch for nothing, and must not hide the rest. */
export function readableCertificates(entries: readonly Uint8Array[]): Certificate[] {
  return entries.flatMap((der) => {
    try {
      return der[0] === Tag.sequence ? [parseCertificate(der)] : [];
    } catch (error) {
      if (hasCode(error, "invalid_certificate")) return [];
      throw error;
    }
  });
}

/** Some containers hold a BasicOCSPResponse, and others the OCSPResponse around it (RFC 6960 §4.2.1). */
export function wholeOcspResponse(node: DerNode): Uint8Array {
  if (node.inner().tag === Tag.enumerated) return node.raw;
  return sequence(integer(0, Tag.enumerated), tagged(0, sequence(oid(OCSP_BASIC), octetString(node.raw))));
}

/** RevocationValues (RFC 5126 §6.3.4) and Adobe's RevocationInfoArchival both hold CRLs in [0] and OCSP in [1]. */
function listed(holders: readonly DerNode[], n: number): DerNode[] {
  return holders.flatMap((holder) =>
    holder.children().flatMap((field) => (field.tag === constructedTag(n) ? field.inner().children() : [])),
  );
}

const readBags = new WeakMap<SignedDataParts, Evidence>();

/** Read once, however many signers share the bags. */
function bagEvidence(data: SignedDataParts): Evidence {
  const known = readBags.get(data);
  if (known) return known;
  const otherFormats = data.crls.flatMap((entry) => {
    const [format, value] = entry[0] === constructedTag(1) ? parseDer(entry).children() : [];
    return format && value && [OCSP_RESPONSE_FORMAT, OCSP_BASIC].includes(readOid(format)) ? [value] : [];
  });
  const evidence = {
    certificates: readableCertificates(data.certificates),
    crls: data.crls.filter((entry) => entry[0] === Tag.sequence),
    ocspResponses: otherFormats.map(wholeOcspResponse),
  };
  readBags.set(data, evidence);
  return evidence;
}

export function embeddedEvidence(data: SignedDataParts, signer: SignerInfo): Evidence {
  const shared = bagEvidence(data);
  const holders = [
    ...attributeValues(signer.unsignedAttributes, AttributeOid.revocationValues),
    ...attributeValues(signer.signedAttributes, AttributeOid.adobeRevocation),
  ];
  const values = attributeValues(signer.unsignedAttributes, AttributeOid.certificateValues);
  const own = readableCertificates(values.flatMap((list) => list.children().map(({ raw }) => raw)));
  return {
    certificates: [...shared.certificates, ...own],
    crls: [...shared.crls, ...listed(holders, 0).map(({ raw }) => raw)],
    ocspResponses: [...shared.ocspResponses, ...listed(holders, 1).map(wholeOcspResponse)],
  };
}

/** EN 319 122-1 §5.4.1-5.4.2; a revocation format other than CRL makes it version 5 (RFC 5652 §5.1). */
export function withEvidence(data: SignedDataParts, evidence: Evidence): SignedDataParts {
  const responses = evidence.ocspResponses.map((response) => tagged(1, oid(OCSP_RESPONSE_FORMAT), response));
  return {
    ...data,
    version: responses.length > 0 ? 5 : data.version,
    certificates: [...data.certificates, ...evidence.certificates.map(({ der }) => der)],
    crls: [...data.crls, ...evidence.crls, ...responses],
  };
}
