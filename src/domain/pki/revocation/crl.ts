import { enforceLimit, type Limits } from "../../basics/limits.ts";
import { malformed, readHeader } from "../../encodings/der/header.ts";
import { type DerNode, parseDer } from "../../encodings/der/node.ts";
import { derObjects } from "../../encodings/der/pem.ts";
import { constructedTag, Tag } from "../../encodings/der/tags.ts";
import { readBigInt, readCount, readTime } from "../../encodings/der/values.ts";
import type { Certificate } from "../x509/certificate.ts";
import { ExtensionOid, extension } from "../x509/extensions.ts";
import { readGeneralNames } from "../x509/general-name.ts";
import { type Name, rdnsKey, readName } from "../x509/name.ts";
import { type Extensions, type IssuerSignature, readExtensions, readSigned } from "../x509/signed.ts";
import { type CrlScope, readCrlScope } from "./distribution-points.ts";
import { type Lifetime, REASONS, type Revocation } from "./status.ts";

/** RFC 5280 §5.1. The entries stay encoded: real CRLs have hundreds of thousands. */
export interface Crl extends Lifetime {
  readonly der: Uint8Array;
  readonly issuer: Name;
  readonly extensions: Extensions;
  readonly signature: IssuerSignature;
  readonly scope: CrlScope;
  readonly number: bigint | undefined;
  /** For a delta CRL, the number of its base. */
  readonly baseNumber: bigint | undefined;
  find(certificate: Certificate): Revocation | undefined;
}

const UNDERSTOOD = new Set<string>([
  ExtensionOid.authorityKeyIdentifier,
  ExtensionOid.issuerAltName,
  ExtensionOid.crlNumber,
  ExtensionOid.deltaCrlIndicator,
  ExtensionOid.issuingDistributionPoint,
  ExtensionOid.freshestCrl,
  ExtensionOid.expiredCertsOnCrl,
]);

export const hasUnknownCriticalExtension = (crl: Crl): boolean =>
  [...crl.extensions].some(([id, { critical }]) => critical && !UNDERSTOOD.has(id));

function readEntry(encoded: Uint8Array) {
  const fields = parseDer(encoded).fields();
  const serial = readBigInt(fields.next());
  const time = readTime(fields.next());
  const holder = { extensions: readExtensions(fields.optional()) };
  const reason = REASONS[extension(holder, ExtensionOid.reasonCode, readCount) ?? 0] ?? "unspecified";
  const issuer = extension(holder, ExtensionOid.certificateIssuer, readGeneralNames)?.find(
    (name) => name.type === "directory",
  );
  return { serial, time, reason, issuerKey: issuer && rdnsKey(issuer.rdns) };
}

/** Compares the low bytes in place, so that only a likely match is ever decoded. */
function mayHaveSerial(
  list: Uint8Array,
  entryStart: number,
  entryEnd: number,
  serialDer: Uint8Array,
): boolean {
  const { contentStart, length } = readHeader(list, entryStart, entryEnd);
  const compared = Math.min(length, serialDer.length - 3, 8);
  for (let back = 1; back <= compared; back++) {
    if (list[contentStart + length - back] !== serialDer[serialDer.length - back]) return false;
  }
  return true;
}

/** In an indirect CRL, an entry's issuer holds for the entries after it too (RFC 5280 §5.3.3). */
function scan(
  list: Uint8Array,
  crlIssuer: Name,
  indirect: boolean,
  certificate: Certificate,
): Revocation | undefined {
  let issuerKey = crlIssuer.key;
  for (let at = 0; at < list.length; ) {
    const { contentStart, length } = readHeader(list, at, list.length);
    const end = contentStart + length;
    if (length < 0 || end > list.length) throw malformed("a CRL entry runs past its list");
    const mayNameIssuer = indirect && list.subarray(contentStart, end).includes(constructedTag(4));
    if (mayNameIssuer || mayHaveSerial(list, contentStart, end, certificate.serialDer)) {
      const entry = readEntry(list.subarray(at, end));
      if (indirect) issuerKey = entry.issuerKey ?? issuerKey;
      if (entry.serial === certificate.serialNumber && issuerKey === certificate.issuer.key) return entry;
    }
    at = end;
  }
  return undefined;
}

function readCrl(node: DerNode): Crl {
  const { body, signature } = readSigned(node.expect(Tag.sequence).fields());
  const fields = body.fields();
  fields.optional(Tag.integer);
  fields.next(Tag.sequence);
  const issuer = readName(fields.next());
  const thisUpdate = readTime(fields.next());
  const nextUpdate = fields.optional(Tag.utcTime, Tag.generalizedTime);
  const entries = fields.optional(Tag.sequence)?.content;
  const extensions = readExtensions(fields.optional(constructedTag(0))?.inner());
  fields.end();
  const scope = readCrlScope(extensions, issuer.rdns);
  const found = new WeakMap<Certificate, Revocation | undefined>();
  return {
    der: node.raw,
    issuer,
    thisUpdate,
    nextUpdate: nextUpdate && readTime(nextUpdate),
    keepsExpiredSince: extension({ extensions }, ExtensionOid.expiredCertsOnCrl, readTime),
    number: extension({ extensions }, ExtensionOid.crlNumber, readBigInt),
    baseNumber: extension({ extensions }, ExtensionOid.deltaCrlIndicator, readBigInt),
    extensions,
    signature,
    scope,
    find(certificate) {
      if (!found.has(certificate))
        found.set(certificate, entries && scan(entries, issuer, scope.indirect, certificate));
      return found.get(certificate);
    },
  };
}

/** Reads DER or PEM, told apart by content: servers label them wrongly. */
export function parseCrls(bytes: Uint8Array, limits: Limits): Crl[] {
  enforceLimit(limits, "crlBytes", bytes.length, "The size of a CRL");
  const encoded = derObjects(bytes, /CRL$/);
  if (encoded.length === 0) throw malformed("it is not a CRL");
  return encoded.map((der) => readCrl(parseDer(der, limits)));
}
