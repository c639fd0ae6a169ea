import { CertificationRequest, CertificationRequestInfo } from "@peculiar/asn1-csr";
import { AsnConvert } from "@peculiar/asn1-schema";
import { AlgorithmIdentifier, SubjectPublicKeyInfo } from "@peculiar/asn1-x509";
import { signatureIdentifier } from "../algorithms/identifier.ts";
import type { SignatureScheme } from "../algorithms/scheme.ts";
import type { Rdn } from "../x509/name.ts";
import { encode, type IssuingKey, signatureOver } from "./encoding.ts";
import { nameOf } from "./names.ts";

/** A PKCS#10 request (RFC 2986 §4), with no attributes. */
export async function certificationRequest(
  subject: readonly Rdn[],
  spki: Uint8Array,
  { scheme, sign }: { readonly scheme: SignatureScheme; readonly sign: IssuingKey["sign"] },
): Promise<Uint8Array> {
  const algorithm = AsnConvert.parse(signatureIdentifier(scheme), AlgorithmIdentifier);
  const info = new CertificationRequestInfo({
    subject: nameOf(subject),
    subjectPKInfo: AsnConvert.parse(spki, SubjectPublicKeyInfo),
  });
  return encode(
    new CertificationRequest({
      certificationRequestInfo: info,
      signatureAlgorithm: algorithm,
      signature: await signatureOver(info, { algorithm, sign }),
    }),
  );
}
