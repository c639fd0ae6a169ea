import { equalBytes } from "../../basics/bytes/bytes.ts";
import type { Hashing, HashName } from "../../basics/hashes.ts";
import { HASHES } from "../../basics/hashes.ts";
import type { Limits } from "../../basics/limits.ts";
import { malformed } from "../../encodings/der/header.ts";
import { type DerNode, parseDer } from "../../encodings/der/node.ts";
import { constructedTag, primitiveTag, Tag } from "../../encodings/der/tags.ts";
import { readBigInt, readCount, readOid, readTime } from "../../encodings/der/values.ts";
import { NULL, octetString, oid, sequence, tagged } from "../../encodings/der/write.ts";
import { readHashIdentifier } from "../algorithms/identifier.ts";
import { readableCertificates } from "../cms/evidence.ts";
import { OCSP_BASIC } from "../cms/oids.ts";
import type { Certificate } from "../x509/certificate.ts";
import { ExtensionOid, extension } from "../x509/extensions.ts";
import { type Extensions, type IssuerSignature, readExtensions, readSigned } from "../x509/signed.ts";
import { type Lifetime, REASONS, type Revocation } from "./status.ts";

/** RFC 6960 §4.1.1. */
export interface CertId {
  readonly der: Uint8Array;
  readonly hash: HashName | undefined;
  readonly nameHash: Uint8Array;
  readonly keyHash: Uint8Array;
  readonly serialNumber: bigint;
}

export interface SingleResponse extends Lifetime {
  readonly id: CertId;
  readonly status: "good" | "unknown" | Revocation;
  readonly extensions: Extensions;
}

/** RFC 6960 §4.2.1. */
export interface OcspResponse {
  readonly der: Uint8Array;
  /** The ResponderID, as it was encoded. */
  readonly responder: Uint8Array;
  readonly producedAt: Date;
  readonly responses: readonly SingleResponse[];
  readonly extensions: Extensions;
  readonly signature: IssuerSignature;
  readonly certificates: readonly Certificate[];
}

const FAILURES = ["", "malformedRequest", "internalError", "tryLater", "", "sigRequired", "unauthorized"];

function readCertId(node: DerNode): CertId {
  const fields = node.expect(Tag.sequence).fields();
  return {
    der: node.raw,
    hash: readHashIdentifier(fields.next()),
    nameHash: fields.next().octets(),
    keyHash: fields.next().octets(),
    serialNumber: readBigInt(fields.next()),
  };
}

export function namesIssuer(
  id: CertId,
  issuerName: Uint8Array,
  issuer: Certificate,
  hashing: Hashing,
): boolean {
  return (
    id.hash !== undefined &&
    equalBytes(id.nameHash, hashing.digest(id.hash, issuerName)) &&
    equalBytes(id.keyHash, hashing.digest(id.hash, issuer.publicKey.bytes))
  );
}

/** Whether the response claims to be this responder's, by name or by key (RFC 6960 §4.2.1). */
export const namesResponder = (
  { responder }: OcspResponse,
  { subject, publicKey }: Certificate,
  hashing: Hashing,
) =>
  equalBytes(responder, tagged(1, subject.der)) ||
  equalBytes(responder, tagged(2, octetString(hashing.digest("sha1", publicKey.bytes))));

/** SHA-1 here only names the issuer, and is the one hash that every responder takes (RFC 5019 §2.1.1). */
export function ocspRequest(
  certificate: Certificate,
  issuer: Certificate,
  nonce: Uint8Array | undefined,
  hashing: Hashing,
) {
  const id = sequence(
    sequence(oid(HASHES.sha1.oid), NULL),
    octetString(hashing.digest("sha1", certificate.issuer.der)),
    octetString(hashing.digest("sha1", issuer.publicKey.bytes)),
    certificate.serialDer,
  );
  if (!nonce) return sequence(sequence(sequence(sequence(id))));
  const extensions = sequence(sequence(oid(ExtensionOid.ocspNonce), octetString(octetString(nonce))));
  return sequence(sequence(sequence(sequence(id)), tagged(2, extensions)));
}

/** Undefined when the responder sent no nonce, as those with prepared answers do (RFC 5019 §4). */
export function echoesNonce(response: OcspResponse, nonce: Uint8Array): boolean | undefined {
  const echoed = response.extensions.get(ExtensionOid.ocspNonce)?.value;
  return echoed && (equalBytes(echoed, octetString(nonce)) || equalBytes(echoed, nonce));
}

function readStatus(node: DerNode): SingleResponse["status"] {
  if (node.tag === primitiveTag(0)) return "good";
  if (node.tag !== constructedTag(1)) return "unknown";
  const fields = node.fields();
  const time = readTime(fields.next());
  const reason = fields.optional(constructedTag(0));
  return { time, reason: REASONS[reason ? readCount(reason.inner()) : 0] ?? "unspecified" };
}

function readSingleResponse(node: DerNode): SingleResponse {
  const fields = node.fields();
  const id = readCertId(fields.next());
  const status = readStatus(fields.next());
  const thisUpdate = readTime(fields.next());
  const nextUpdate = fields.optional(constructedTag(0));
  const extensions = readExtensions(fields.optional(constructedTag(1))?.inner());
  const keepsExpiredSince = extension({ extensions }, ExtensionOid.ocspArchiveCutoff, readTime);
  return {
    id,
    status,
    thisUpdate,
    nextUpdate: nextUpdate && readTime(nextUpdate.inner()),
    keepsExpiredSince,
    extensions,
  };
}

/** A response, or the name of the status with which the responder declined. */
export function parseOcspResponse(bytes: Uint8Array, limits: Limits): OcspResponse | string {
  const root = parseDer(bytes, limits).expect(Tag.sequence);
  const outer = root.fields();
  const status = readCount(outer.next(Tag.enumerated));
  if (status !== 0) return FAILURES[status] || `status ${status}`;
  const typed = outer.next(constructedTag(0)).inner().fields();
  if (readOid(typed.next()) !== OCSP_BASIC) throw malformed("it is not a basic OCSP response");
  const basic = typed.next().unwrap().fields();
  const { body, signature } = readSigned(basic);
  const certificates = basic.optional(constructedTag(0))?.inner().children() ?? [];
  const fields = body.fields();
  fields.optional(constructedTag(0));
  return {
    der: root.raw,
    responder: fields.next().raw,
    producedAt: readTime(fields.next()),
    responses: fields.next(Tag.sequence).children().map(readSingleResponse),
    extensions: readExtensions(fields.optional(constructedTag(1))?.inner()),
    signature,
    certificates: readableCertificates(certificates.map(({ raw }) => raw)),
  };
}
