import { printable } from "../../../domain/basics/bytes/text.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import { displayName } from "../../../domain/pki/x509/name.ts";
import { isForSigning, purposeOf } from "../../../domain/rules/token/purpose.ts";

export function purposeWarning(signer: string, certificate: Certificate): string | undefined {
  const purpose = purposeOf(certificate);
  if (isForSigning(purpose)) return undefined;
  const why =
    purpose === "attestation"
      ? "is a device's attestation, which names no signer"
      : "is for encryption or another use: its key usage has neither digitalSignature nor nonRepudiation";
  const name = printable(displayName(certificate.subject));
  return `The certificate of ${signer} ("${name}") ${why}. Verifiers may refuse what it signs. Choose another key: see "sealwright keys list".`;
}

export const chainWarning = (signer: string, gap: string): string =>
  `The chain of ${signer} is incomplete: the issuer ${gap}. Recipients may be unable to verify. ` +
  `Name the issuers in the key's "chain", or store them with "sealwright keys import-cert".`;
