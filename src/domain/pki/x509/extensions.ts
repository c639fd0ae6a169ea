import { reading } from "../../basics/errors/error.ts";
import { type DerNode, parseDer } from "../../encodings/der/node.ts";
import { primitiveTag, Tag } from "../../encodings/der/tags.ts";
import { readBoolean, readCount, readFlags, readOid } from "../../encodings/der/values.ts";
import { type GeneralName, httpUrls, readGeneralName, readGeneralNames } from "./general-name.ts";
import type { Extensions } from "./signed.ts";

export const ExtensionOid = {
  subjectKeyIdentifier: "2.5.29.14",
  keyUsage: "2.5.29.15",
  subjectAltName: "2.5.29.17",
  issuerAltName: "2.5.29.18",
  basicConstraints: "2.5.29.19",
  crlNumber: "2.5.29.20",
  reasonCode: "2.5.29.21",
  holdInstruction: "2.5.29.23",
  invalidityDate: "2.5.29.24",
  deltaCrlIndicator: "2.5.29.27",
  issuingDistributionPoint: "2.5.29.28",
  certificateIssuer: "2.5.29.29",
  nameConstraints: "2.5.29.30",
  crlDistributionPoints: "2.5.29.31",
  certificatePolicies: "2.5.29.32",
  policyMappings: "2.5.29.33",
  authorityKeyIdentifier: "2.5.29.35",
  policyConstraints: "2.5.29.36",
  extendedKeyUsage: "2.5.29.37",
  freshestCrl: "2.5.29.46",
  inhibitAnyPolicy: "2.5.29.54",
  expiredCertsOnCrl: "2.5.29.60",
  authorityInfoAccess: "1.3.6.1.5.5.7.1.1",
  qcStatements: "1.3.6.1.5.5.7.1.3",
  ocspNonce: "1.3.6.1.5.5.7.48.1.2",
  ocspNoCheck: "1.3.6.1.5.5.7.48.1.5",
  ocspArchiveCutoff: "1.3.6.1.5.5.7.48.1.6",
  validityAssured: "0.4.0.194121.2.1",
} as const;

export const Purpose = {
  any: "2.5.29.37.0",
  timeStamping: "1.3.6.1.5.5.7.3.8",
  ocspSigning: "1.3.6.1.5.5.7.3.9",
} as const;

const OCSP_ACCESS = "1.3.6.1.5.5.7.48.1";
const CA_ISSUERS_ACCESS = "1.3.6.1.5.5.7.48.2";

/** In bit order (RFC 5280 §4.2.1.3). */
export const KEY_USAGES = [
  "digitalSignature",
  "nonRepudiation",
  "keyEncipherment",
  "dataEncipherment",
  "keyAgreement",
  "keyCertSign",
  "cRLSign",
] as const;

export type KeyUsage = (typeof KEY_USAGES)[number];

interface Extended {
  readonly extensions: Extensions;
}

/** Decodes one extension of a certificate or CRL; undefined when it is absent. */
export function extension<T>(holder: Extended, id: string, read: (value: DerNode) => T): T | undefined {
  const found = holder.extensions.get(id);
  return found && reading("invalid_certificate", `Extension ${id}`, () => read(parseDer(found.value)));
}

export function basicConstraints(holder: Extended): { isCa: boolean; pathLength: number } {
  const constraints = extension(holder, ExtensionOid.basicConstraints, (value) => {
    const fields = value.fields();
    const isCa = readBoolean(fields.optional(Tag.boolean));
    const pathLength = fields.optional(Tag.integer);
    return { isCa, pathLength: pathLength ? readCount(pathLength) : Number.POSITIVE_INFINITY };
  });
  return constraints ?? { isCa: false, pathLength: 0 };
}

/** Without the extension, every usage is allowed. */
export function allowsKeyUsage(holder: Extended, usage: KeyUsage): boolean {
  const bits = extension(holder, ExtensionOid.keyUsage, readFlags);
  return bits === undefined || (bits & (1 << KEY_USAGES.indexOf(usage))) !== 0;
}

export const extendedKeyUsages = (holder: Extended): string[] | undefined =>
  extension(holder, ExtensionOid.extendedKeyUsage, (value) => value.children().map(readOid));

export const subjectKeyIdentifier = (holder: Extended): Uint8Array | undefined =>
  extension(holder, ExtensionOid.subjectKeyIdentifier, (value) => value.octets());

export const authorityKeyIdentifier = (holder: Extended): Uint8Array | undefined =>
  extension(
    holder,
    ExtensionOid.authorityKeyIdentifier,
    (value) => value.fields().optional(primitiveTag(0))?.content,
  );

export const subjectAltNames = (holder: Extended): GeneralName[] =>
  extension(holder, ExtensionOid.subjectAltName, readGeneralNames) ?? [];

export const certificatePolicies = (holder: Extended): string[] | undefined =>
  extension(holder, ExtensionOid.certificatePolicies, (value) =>
    value.children().map((entry) => readOid(entry.inner())),
  );

/** RFC 5280 §4.2.2.1. */
function accessUrls(holder: Extended, method: string): string[] {
  const locations = extension(holder, ExtensionOid.authorityInfoAccess, (value) =>
    value.children().flatMap((description) => {
      const fields = description.fields();
      return readOid(fields.next()) === method ? [readGeneralName(fields.next())] : [];
    }),
  );
  return httpUrls(locations ?? []);
}

export const ocspUrls = (holder: Extended): string[] => accessUrls(holder, OCSP_ACCESS);

export const caIssuersUrls = (holder: Extended): string[] => accessUrls(holder, CA_ISSUERS_ACCESS);
