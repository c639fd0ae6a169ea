// @peculiar/x509 does not load without it.
import "reflect-metadata";
import { id_pkix_ocsp_nocheck } from "@peculiar/asn1-ocsp";
import { AsnConvert } from "@peculiar/asn1-schema";
import * as asn1 from "@peculiar/asn1-x509";
import * as x509 from "@peculiar/x509";
import { toHex } from "../../basics/bytes/encodings.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { Hashing } from "../../basics/hashes.ts";
import { parsePublicKey } from "../algorithms/public-key.ts";
import { type Certificate, parseCertificate } from "../x509/certificate.ts";
import type { Rdn } from "../x509/name.ts";
import {
  encode,
  type IssuingKey,
  integerOf,
  signatureOver,
  timeOf,
  tryDecode,
  writableOid,
} from "./encoding.ts";
import { authorityKeyExtensions, decodeCertificate, type EncodedCertificate } from "./issuer.ts";
import { nameOf } from "./names.ts";

export type Role = "ca" | "signer" | "tsa" | "ocsp";

export interface CertificateOrder {
  readonly role: Role;
  readonly subject: readonly Rdn[];
  readonly spki: Uint8Array;
  readonly serial: bigint;
  readonly notBefore: Date;
  readonly notAfter: Date;
  readonly crlUrl?: string | undefined;
  readonly ocspUrl?: string | undefined;
  /** Further encoded extensions. */
  readonly extensions?: readonly Uint8Array[] | undefined;
}

const { cRLSign, digitalSignature, keyCertSign, nonRepudiation } = x509.KeyUsageFlags;
const USAGES: Record<Role, number> = {
  ca: keyCertSign | cRLSign,
  signer: digitalSignature | nonRepudiation,
  tsa: digitalSignature | nonRepudiation,
  ocsp: digitalSignature,
};

const PURPOSES: Partial<Record<Role, x509.Extension[]>> = {
  tsa: [new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.timeStamping], true)],
  ocsp: [
    new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.ocspSigning]),
    new x509.Extension(id_pkix_ocsp_nocheck, false, Uint8Array.of(5, 0)),
  ],
};

const asStructure = ({ rawData }: x509.Extension) => AsnConvert.parse(rawData, asn1.Extension);

function furtherExtension(der: Uint8Array): asn1.Extension {
  const extension = tryDecode(der, asn1.Extension);
  const extnID = extension && writableOid(extension.extnID);
  if (extnID) return new asn1.Extension({ ...extension, extnID });
  throw new SealwrightError(
    "invalid_certificate",
    "An extension is damaged, or its OID cannot be written. Give each as a DER Extension.",
  );
}

function extensionsOf(order: CertificateOrder, issuer: asn1.TBSCertificate | undefined, hashing: Hashing) {
  const { role, crlUrl, ocspUrl } = order;
  const ofTheKey = [
    new x509.BasicConstraintsExtension(role === "ca", undefined, true),
    new x509.KeyUsagesExtension(USAGES[role], true),
    ...(PURPOSES[role] ?? []),
    new x509.SubjectKeyIdentifierExtension(toHex(hashing.digest("sha1", parsePublicKey(order.spki).bytes))),
  ];
  const ofItsStatus = [
    ...(crlUrl ? [new x509.CRLDistributionPointsExtension([crlUrl])] : []),
    ...(ocspUrl ? [new x509.AuthorityInfoAccessExtension({ ocsp: [ocspUrl] })] : []),
  ];
  return new asn1.Extensions([
    ...ofTheKey.map(asStructure),
    ...(issuer ? authorityKeyExtensions(issuer) : []),
    ...ofItsStatus.map(asStructure),
    ...(order.extensions ?? []).map(furtherExtension),
  ]);
}

/** RFC 5280 §4.1. Without an issuer, the certificate is self-signed. */
export async function issueCertificate(
  order: CertificateOrder,
  issuer: EncodedCertificate | undefined,
  key: IssuingKey,
  hashing: Hashing,
): Promise<Certificate> {
  const authority = issuer && decodeCertificate(issuer).tbsCertificate;
  const extensions = extensionsOf(order, authority, hashing);
  const subject = nameOf(order.subject);
  const tbsCertificate = new asn1.TBSCertificate({
    version: asn1.Version.v3,
    serialNumber: integerOf(order.serial),
    signature: key.algorithm,
    issuer: authority?.subject ?? subject,
    subject,
    subjectPublicKeyInfo: AsnConvert.parse(order.spki, asn1.SubjectPublicKeyInfo),
    extensions,
  });
  tbsCertificate.validity.notBefore = timeOf(order.notBefore);
  tbsCertificate.validity.notAfter = timeOf(order.notAfter);
  const signatureValue = await signatureOver(tbsCertificate, key);
  return parseCertificate(
    encode(new asn1.Certificate({ tbsCertificate, signatureAlgorithm: key.algorithm, signatureValue })),
  );
}
