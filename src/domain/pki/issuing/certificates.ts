import { latin1 } from "../../basics/bytes/bytes.ts";
import type { Hashing } from "../../basics/hashes.ts";
import { primitiveTag } from "../../encodings/der/tags.ts";
import {
  element,
  flags,
  integer,
  NULL,
  octetString,
  oid,
  sequence,
  TRUE,
  tagged,
  time,
} from "../../encodings/der/write.ts";
import { signatureIdentifier } from "../algorithms/identifier.ts";
import { parsePublicKey } from "../algorithms/public-key.ts";
import { type Certificate, parseCertificate } from "../x509/certificate.ts";
import {
  ExtensionOid,
  KEY_USAGES,
  type KeyUsage,
  OCSP_ACCESS,
  Purpose,
  subjectKeyIdentifier,
} from "../x509/extensions.ts";
import { encodeExtension, type IssuingKey, signBody } from "./issuer.ts";

export type Role = "ca" | "signer" | "tsa" | "ocsp";

export interface CertificateOrder {
  readonly role: Role;
  readonly subject: Uint8Array;
  readonly spki: Uint8Array;
  readonly serial: Uint8Array;
  readonly notBefore: Date;
  readonly notAfter: Date;
  readonly crlUrl?: string | undefined;
  readonly ocspUrl?: string | undefined;
  /** Further encoded extensions. */
  readonly extensions?: readonly Uint8Array[] | undefined;
}

const USAGES: Record<Role, readonly KeyUsage[]> = {
  ca: ["keyCertSign", "cRLSign"],
  signer: ["digitalSignature", "nonRepudiation"],
  tsa: ["digitalSignature", "nonRepudiation"],
  ocsp: ["digitalSignature"],
};

const uri = (url: string) => element(primitiveTag(6), [latin1(url)]);

export function authorityKeyExtension(issuer: Certificate | undefined): Uint8Array | undefined {
  const id = issuer && subjectKeyIdentifier(issuer);
  return id && encodeExtension(ExtensionOid.authorityKeyIdentifier, sequence(element(primitiveTag(0), [id])));
}

function roleExtensions(role: Role): (Uint8Array | undefined)[] {
  const usage = USAGES[role].reduce((bits, name) => bits | (1 << KEY_USAGES.indexOf(name)), 0);
  const purpose = { tsa: Purpose.timeStamping, ocsp: Purpose.ocspSigning }[role as string];
  return [
    encodeExtension(ExtensionOid.basicConstraints, sequence(role === "ca" ? TRUE : undefined), true),
    encodeExtension(ExtensionOid.keyUsage, flags(usage), true),
    purpose
      ? encodeExtension(ExtensionOid.extendedKeyUsage, sequence(oid(purpose)), role === "tsa")
      : undefined,
    role === "ocsp" ? encodeExtension(ExtensionOid.ocspNoCheck, NULL) : undefined,
  ];
}

/** RFC 5280 §4.1. Without an issuer, the certificate is self-signed. */
export async function issueCertificate(
  order: CertificateOrder,
  issuer: Certificate | undefined,
  key: IssuingKey,
  hashing: Hashing,
) {
  const { crlUrl, ocspUrl } = order;
  const extensions = sequence(
    ...roleExtensions(order.role),
    encodeExtension(
      ExtensionOid.subjectKeyIdentifier,
      octetString(hashing.digest("sha1", parsePublicKey(order.spki).bytes)),
    ),
    authorityKeyExtension(issuer),
    crlUrl
      ? encodeExtension(
          ExtensionOid.crlDistributionPoints,
          sequence(sequence(tagged(0, tagged(0, uri(crlUrl))))),
        )
      : undefined,
    ocspUrl
      ? encodeExtension(ExtensionOid.authorityInfoAccess, sequence(sequence(oid(OCSP_ACCESS), uri(ocspUrl))))
      : undefined,
    ...(order.extensions ?? []),
  );
  const body = sequence(
    tagged(0, integer(2)),
    integer(order.serial),
    signatureIdentifier(key.scheme),
    issuer?.subject.der ?? order.subject,
    sequence(time(order.notBefore), time(order.notAfter)),
    order.subject,
    order.spki,
    tagged(3, extensions),
  );
  return parseCertificate(await signBody(body, key));
}
