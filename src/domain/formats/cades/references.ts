import type { Hashing, HashName } from "../../basics/hashes.ts";
import { parseDer } from "../../encodings/der/node.ts";
import { constructedTag } from "../../encodings/der/tags.ts";
import { generalizedTime, integer, octetString, sequence, tagged, time } from "../../encodings/der/write.ts";
import { hashIdentifier } from "../../pki/algorithms/identifier.ts";
import { AttributeOid } from "../../pki/cms/oids.ts";
import { attribute } from "../../pki/cms/signed-attributes.ts";
import type { Crl } from "../../pki/revocation/crl.ts";
import type { HeldEvidence } from "../../pki/revocation/held.ts";
import type { OcspResponse } from "../../pki/revocation/ocsp.ts";
import { type Certificate, issuerSerial, sameCertificate } from "../../pki/x509/certificate.ts";

/** The two attributes of RFC 5126 §6.2: hashes of the signer's issuers, and of each certificate's status. */
export function referenceAttributes(
  signer: Certificate,
  held: HeldEvidence,
  hash: HashName,
  hashing: Hashing,
) {
  const otherHash = (der: Uint8Array) =>
    sequence(hashIdentifier(hash), octetString(hashing.digest(hash, der)));
  const crlId = (crl: Crl) => {
    const number = crl.number === undefined ? undefined : integer(crl.number);
    return sequence(otherHash(crl.der), sequence(crl.issuer.der, time(crl.thisUpdate), number));
  };
  const responseId = ({ signature, producedAt, der }: OcspResponse) => {
    const fields = parseDer(signature.signedBytes).fields();
    fields.optional(constructedTag(0));
    return sequence(sequence(fields.next().raw, generalizedTime(producedAt)), otherHash(der));
  };
  const statusOf = (certificate: Certificate) => {
    const isRoot = certificate.issuer.key === certificate.subject.key;
    const crls = held.crls.filter(
      (crl) => !isRoot && (crl.scope.indirect || crl.issuer.key === certificate.issuer.key),
    );
    const responses = held.responses.filter((response) =>
      response.responses.some(({ id }) => id.serialNumber === certificate.serialNumber),
    );
    const list = (n: number, ids: Uint8Array[]) =>
      ids.length > 0 ? tagged(n, sequence(sequence(...ids))) : undefined;
    return sequence(list(0, crls.map(crlId)), list(1, responses.map(responseId)));
  };
  const others = held.certificates.filter((certificate) => !sameCertificate(certificate, signer));
  const certificateIds = others.map((certificate) =>
    sequence(otherHash(certificate.der), issuerSerial(certificate)),
  );
  return [
    attribute(AttributeOid.certificateRefs, sequence(...certificateIds)),
    // §6.2.2: the signer's status comes first, then one entry for each certificate above, in that order.
    attribute(AttributeOid.revocationRefs, sequence(...[signer, ...others].map(statusOf))),
  ];
}
