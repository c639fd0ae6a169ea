import { AsnConvert } from "@peculiar/asn1-schema";
import {
  AuthorityKeyIdentifier,
  Certificate,
  type Extension,
  id_ce_authorityKeyIdentifier,
  id_ce_subjectKeyIdentifier,
  KeyIdentifier,
  type TBSCertificate,
} from "@peculiar/asn1-x509";
import { extensionOf } from "./encoding.ts";

/** Only a certificate's bytes are taken, so that nothing issued here rests on our own readers. */
export interface EncodedCertificate {
  readonly der: Uint8Array;
}

/** What a CA knows at one moment. */
export interface StatusBook {
  readonly ca: EncodedCertificate;
  /** By serial number. */
  readonly revoked: ReadonlyMap<bigint, Date>;
  readonly thisUpdate: Date;
  readonly nextUpdate: Date;
}

export const decodeCertificate = ({ der }: EncodedCertificate): Certificate =>
  AsnConvert.parse(der, Certificate);

/** The extension that names the issuer's key, or none if its certificate gives the key no identifier. */
export function authorityKeyExtensions(issuer: TBSCertificate): Extension[] {
  const own = issuer.extensions?.find(({ extnID }) => extnID === id_ce_subjectKeyIdentifier);
  if (!own) return [];
  const keyIdentifier = AsnConvert.parse(own.extnValue, KeyIdentifier);
  return [extensionOf(id_ce_authorityKeyIdentifier, new AuthorityKeyIdentifier({ keyIdentifier }))];
}
