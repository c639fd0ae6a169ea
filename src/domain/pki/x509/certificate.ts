import { sha256 } from "@noble/hashes/sha2.js";
import { equalBytes, fromLatin1 } from "../../basics/bytes/bytes.ts";
import { toHex } from "../../basics/bytes/encodings.ts";
import { reading } from "../../basics/errors/error.ts";
import { malformed } from "../../encodings/der/header.ts";
import { parseDer } from "../../encodings/der/node.ts";
import { constructedTag, primitiveTag, Tag } from "../../encodings/der/tags.ts";
import { readBigInt, readCount, readMagnitude, readTime } from "../../encodings/der/values.ts";
import { sequence, tagged } from "../../encodings/der/write.ts";
import { algorithmOid } from "../algorithms/identifier.ts";
import { type PublicKey, readPublicKey } from "../algorithms/public-key.ts";
import { type Name, readName } from "./name.ts";
import { type Extensions, type IssuerSignature, readExtensions, readSigned } from "./signed.ts";

/**
 * A parsed X.509 certificate. Having one says nothing about whether it can be trusted.
 *
 * @example
 * const [certificate] = loadCertificates(await readFile("partner.pem"));
 * sw.pins.put(certificate.spkiSha256, "partner");
 */
export interface Certificate {
  readonly der: Uint8Array;
  readonly version: number;
  /** Lower-case hex. */
  readonly serial: string;
  readonly serialNumber: bigint;
  /** The serial's INTEGER as the issuer encoded it. @internal */
  readonly serialDer: Uint8Array;
  readonly issuer: Name;
  readonly subject: Name;
  readonly notBefore: Date;
  readonly notAfter: Date;
  readonly publicKey: PublicKey;
  /** By OID. */
  readonly extensions: Extensions;
  /** @internal */
  readonly signature: IssuerSignature;
  /** The hash of the whole certificate, in lower-case hex. */
  readonly sha256: string;
  /** The hash of the SubjectPublicKeyInfo, in lower-case hex. It survives renewal with the same key. */
  readonly spkiSha256: string;
}

/** RFC 5280 §4.1. */
function readCertificate(der: Uint8Array): Certificate {
  const outer = parseDer(der).expect(Tag.sequence).fields();
  const { body, algorithm, signature } = readSigned(outer);
  outer.end();
  const fields = body.fields();
  const version = fields.optional(constructedTag(0));
  const serial = fields.next(Tag.integer);
  if (algorithmOid(fields.next()) !== algorithmOid(algorithm)) throw malformed("its two algorithms differ");
  const issuer = readName(fields.next());
  const validity = fields.next(Tag.sequence).fields();
  const subject = readName(fields.next());
  const publicKey = readPublicKey(fields.next());
  fields.optional(primitiveTag(1));
  fields.optional(primitiveTag(2));
  const [notBefore, notAfter] = [readTime(validity.next()), readTime(validity.next())];
  return Object.freeze({
    der,
    version: version ? readCount(version.inner()) + 1 : 1,
    serial: toHex(readMagnitude(serial)),
    serialNumber: readBigInt(serial),
    serialDer: serial.raw,
    issuer,
    subject,
    // Copies: a Date cannot be frozen, and every instance in the process shares this object.
    get notBefore() {
      return new Date(notBefore);
    },
    get notAfter() {
      return new Date(notAfter);
    },
    publicKey,
    extensions: readExtensions(fields.optional(constructedTag(3))?.inner()),
    signature,
    sha256: toHex(sha256(der)),
    spkiSha256: toHex(sha256(publicKey.spki)),
  });
}

const CACHE_ENTRIES = 1024;
const CACHEABLE_BYTES = 16_384;
const cache = new Map<string, Certificate>();

/** Parses DER. A service meets the same few certificates again and again, so they are remembered. */
export function parseCertificate(bytes: Uint8Array): Certificate {
  const key = fromLatin1(bytes.subarray(-16));
  const known = cache.get(key);
  if (known && equalBytes(known.der, bytes)) return known;
  // A copy, so that the certificate neither keeps its document alive nor changes with it.
  const certificate = reading("invalid_certificate", "A certificate", () =>
    readCertificate(new Uint8Array(parseDer(bytes).raw)),
  );
  if (bytes.length > CACHEABLE_BYTES) return certificate;
  if (cache.size >= CACHE_ENTRIES) cache.delete(cache.keys().next().value as string);
  cache.set(key, certificate);
  return certificate;
}

export const sameCertificate = (a: Certificate, b: Certificate): boolean => a.sha256 === b.sha256;

export const uniqueCertificates = (certificates: readonly Certificate[]): Certificate[] => [
  ...new Map(certificates.map((certificate) => [certificate.sha256, certificate])).values(),
];

export const isSelfIssued = (certificate: Certificate): boolean =>
  certificate.issuer.key === certificate.subject.key;

/** IssuerSerial of RFC 5035 §4, from the certificate's own bytes. */
export const issuerSerial = (certificate: Certificate): Uint8Array =>
  sequence(sequence(tagged(4, certificate.issuer.der)), certificate.serialDer);
