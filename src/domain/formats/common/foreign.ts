// Formats that we know by sight and do not read, so that their owners are not told that they are unsigned.

import { fromLatin1 } from "../../basics/bytes/bytes.ts";
import { toHex } from "../../basics/bytes/encodings.ts";
import type { ByteSource } from "../../basics/bytes/source.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { derHead } from "./der-head.ts";
import { HEAD_BYTES } from "./detect.ts";

const ZIP_DIRECTORY_BYTES = 64 * 1024;
const LENGTH = "(?:[0-7].|80|81..|82.{4}|83.{6}|84.{8})";
const contentInfo = (oid: string) => new RegExp(`^30${LENGTH}06..2a864886f70d01${oid}a0`);

type Table = readonly (readonly [pattern: RegExp, name: string])[];

/** By the names of their entries. */
const ZIPS: Table = [
  [/\[Content_Types\]\.xml/, "an Office document (OOXML)"],
  [/application\/vnd\.oasis\.opendocument/, "an OpenDocument file"],
  [/META-INF\/MANIFEST\.MF|AndroidManifest\.xml/, "a Java or Android archive"],
  [/^/, "a ZIP archive"],
];

const TEXTS: Table = [
  [/^-----BEGIN PGP /m, "an OpenPGP message, signature or key"],
  [/^-----BEGIN SSH SIGNATURE/m, "an SSH signature"],
  [/^untrusted comment: /, "a minisign or signify signature"],
  [/^content-type:\s*multipart\/signed[\s\S]{0,300}pgp-signature/im, "an OpenPGP mail"],
  [/^content-type:\s*(?:multipart\/signed|application\/(?:x-)?pkcs7-mime)/im, "an S/MIME mail"],
];

/** By their first bytes, in hex. */
const BINARIES: Table = [
  [/^d0cf11e0a1b11ae1/, "an older Office document, an Outlook message or an MSI package"],
  [/^4d5a..00/, "a Windows program (Authenticode)"],
  // RFC 9580 §4.2: a signature packet in either framing, a one-pass signature, or compressed data.
  [
    /^(?:88..|89.{4}|c2(?:[0-9ab].|[cd]...))0[346]0[015]|^(?:90|c4)0d03|^a301/,
    "an OpenPGP message or signature",
  ],
  [/^(?:d284|d86284)[45]/, "a COSE signature"],
];

const ASN1: Table = [
  // RFC 4998 §3: version 1, and then a list of hash algorithms.
  [new RegExp(`^30${LENGTH}02010130..30..06`), "an evidence record (RFC 4998)"],
  [contentInfo("0910011f"), "timestamped data (RFC 5544)"],
  [contentInfo("(?:0703|0706|09100117)"), "an encrypted CMS message"],
];

const XML_EVIDENCE_RECORD =
  /^[^<]*(?:<[?!][^>]*>\s*)*<(?:[\w.-]+:)?EvidenceRecord\s[^>]*urn:ietf:params:xml:ns:ers/;

const lookUp = (table: Table, text: string) => table.find(([pattern]) => pattern.test(text))?.[1];

function foreignName(document: ByteSource): string | undefined {
  const head = document.read(0, HEAD_BYTES);
  const der = derHead(document);
  if (der) return lookUp(ASN1, toHex(der));
  const text = fromLatin1(head);
  if (!text.startsWith("PK\x03\x04")) {
    // A mail's own headers can run to many kilobytes before its type.
    const isMail = /^(?:From |[\w-]+: )/.test(text);
    const start = isMail ? fromLatin1(document.read(0, 16 * HEAD_BYTES)) : text;
    return lookUp(BINARIES, toHex(head.subarray(0, 16))) ?? lookUp(TEXTS, start);
  }
  const directory = document.read(Math.max(document.size - ZIP_DIRECTORY_BYTES, 0), document.size);
  return lookUp(ZIPS, text + fromLatin1(directory));
}

function unsupported(name: string): SealwrightError {
  const message = `This is ${name}, which Sealwright does not read. Check it with software for that format, or if it has a detached signature, give that with this file as \`payload\`.`;
  return new SealwrightError("unsupported_format", message);
}

/** `claimedBy` is the format that would read the document, if any would. */
export function refuseForeignFormat(document: ByteSource, claimedBy: string | undefined): void {
  if (claimedBy === "xades" && XML_EVIDENCE_RECORD.test(fromLatin1(document.read(0, HEAD_BYTES))))
    throw unsupported("an XML evidence record (RFC 6283)");
  const name = claimedBy === undefined ? foreignName(document) : undefined;
  if (name) throw unsupported(name);
}
