import {
  BasicOCSPResponse,
  type CertID,
  CertStatus,
  id_pkix_ocsp_basic,
  id_pkix_ocsp_nonce,
  OCSPRequest,
  OCSPResponse,
  OCSPResponseStatus,
  Request,
  ResponderID,
  ResponseBytes,
  ResponseData,
  RevokedInfo,
  SingleResponse,
} from "@peculiar/asn1-ocsp";
import { AsnProp, OctetString } from "@peculiar/asn1-schema";
import { Extension, type TBSCertificate } from "@peculiar/asn1-x509";
import { equalBytes } from "../../basics/bytes/bytes.ts";
import { type Hashing, hashByOid } from "../../basics/hashes.ts";
import { encode, type IssuingKey, signatureOver, tryDecode, wholeSeconds } from "./encoding.ts";
import { decodeCertificate, type EncodedCertificate, type StatusBook } from "./issuer.ts";

// The package leaves out this field's tag (RFC 6960 §4.1.1), and would refuse every request that has it.
AsnProp({ type: Extension, repeated: "sequence", optional: true, context: 0 })(
  Request.prototype,
  "singleRequestExtensions",
);

function namesIssuer(id: CertID, ca: TBSCertificate, hashing: Hashing): boolean {
  const hash = hashByOid(id.hashAlgorithm.algorithm);
  const isHashOf = ({ buffer }: OctetString, bytes: Uint8Array) =>
    hash !== undefined && equalBytes(new Uint8Array(buffer), hashing.digest(hash, bytes));
  return (
    isHashOf(id.issuerNameHash, encode(ca.subject)) &&
    isHashOf(id.issuerKeyHash, new Uint8Array(ca.subjectPublicKeyInfo.subjectPublicKey))
  );
}

function statusOf({ serialNumber }: CertID, { revoked }: StatusBook): CertStatus {
  const serial = new Uint8Array(serialNumber).reduce((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
  const revokedAt = revoked.get(serial);
  return new CertStatus(
    revokedAt ? { revoked: new RevokedInfo({ revocationTime: wholeSeconds(revokedAt) }) } : { good: null },
  );
}

/** RFC 6960 §4.2.1. */
export async function answerOcsp(
  request: Uint8Array,
  book: StatusBook,
  responder: EncodedCertificate,
  key: IssuingKey,
  hashing: Hashing,
): Promise<Uint8Array> {
  const query = tryDecode(request, OCSPRequest)?.tbsRequest;
  if (!query) return encode(new OCSPResponse({ responseStatus: OCSPResponseStatus.malformedRequest }));
  const ca = decodeCertificate(book.ca).tbsCertificate;
  const own = decodeCertificate(responder);
  const nonce = query.requestExtensions?.find(({ extnID }) => extnID === id_pkix_ocsp_nonce);
  const single = (certID: CertID) =>
    new SingleResponse({
      certID,
      certStatus: namesIssuer(certID, ca, hashing)
        ? statusOf(certID, book)
        : new CertStatus({ unknown: null }),
      thisUpdate: wholeSeconds(book.thisUpdate),
      nextUpdate: wholeSeconds(book.nextUpdate),
    });
  const tbsResponseData = new ResponseData({
    responderID: new ResponderID({ byName: own.tbsCertificate.subject }),
    producedAt: wholeSeconds(book.thisUpdate),
    responses: query.requestList.map(({ reqCert }) => single(reqCert)),
    responseExtensions: nonce && [new Extension({ ...nonce, critical: false })],
  });
  const basic = new BasicOCSPResponse({
    tbsResponseData,
    signatureAlgorithm: key.algorithm,
    signature: await signatureOver(tbsResponseData, key),
    certs: [own],
  });
  const response = new OctetString(encode(basic));
  return encode(
    new OCSPResponse({ responseBytes: new ResponseBytes({ responseType: id_pkix_ocsp_basic, response }) }),
  );
}
