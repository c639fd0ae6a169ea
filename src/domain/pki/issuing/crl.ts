import {
  CertificateList,
  CRLNumber,
  id_ce_cRLNumber,
  RevokedCertificate,
  TBSCertList,
  Version,
} from "@peculiar/asn1-x509";
import { encode, extensionOf, type IssuingKey, integerOf, signatureOver, timeOf } from "./encoding.ts";
import { authorityKeyExtensions, decodeCertificate, type StatusBook } from "./issuer.ts";

/** RFC 5280 §5.1. The time serves as the CRL number, which must only grow. */
export async function issueCrl(book: StatusBook, key: IssuingKey): Promise<Uint8Array> {
  const ca = decodeCertificate(book.ca).tbsCertificate;
  const entries = [...book.revoked].map(
    ([serial, when]) =>
      new RevokedCertificate({ userCertificate: integerOf(serial), revocationDate: timeOf(when) }),
  );
  const tbsCertList = new TBSCertList({
    version: Version.v2,
    signature: key.algorithm,
    issuer: ca.subject,
    thisUpdate: timeOf(book.thisUpdate),
    nextUpdate: timeOf(book.nextUpdate),
    revokedCertificates: entries.length > 0 ? entries : undefined,
    crlExtensions: [
      ...authorityKeyExtensions(ca),
      extensionOf(id_ce_cRLNumber, new CRLNumber(book.thisUpdate.getTime())),
    ],
  });
  const signature = await signatureOver(tbsCertList, key);
  return encode(new CertificateList({ tbsCertList, signatureAlgorithm: key.algorithm, signature }));
}
