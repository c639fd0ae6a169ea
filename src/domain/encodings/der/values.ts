import { fromLatin1, fromStrictUtf8 } from "../../basics/bytes/bytes.ts";
import { toBigInt } from "../../basics/bytes/encodings.ts";
import { malformed } from "./header.ts";
import type { DerNode } from "./node.ts";
import { Tag } from "./tags.ts";

const MAX_OID_BYTES = 256;

export function readOid(node: DerNode): string {
  if (node.tag < 0x80) node.expect(Tag.oid);
  const bytes = node.content;
  if (bytes.length === 0 || bytes.length > MAX_OID_BYTES || (bytes.at(-1) as number) & 0x80) {
    throw malformed("an object identifier is cut short or too long");
  }
  let text = "";
  let arc: number | bigint = 0;
  for (const byte of bytes) {
    // UUID arcs (2.25.…) outgrow a double.
    if (typeof arc === "number" && arc < 2 ** 45) arc = arc * 128 + (byte & 0x7f);
    else arc = BigInt(arc) * 128n + BigInt(byte & 0x7f);
    if (byte & 0x80) continue;
    if (text) text += `.${arc}`;
    else text = arc < 80 ? `${Math.floor(Number(arc) / 40)}.${Number(arc) % 40}` : `2.${BigInt(arc) - 80n}`;
    arc = 0;
  }
  return text;
}

export function readBigInt(node: DerNode): bigint {
  if (node.tag < 0x80 && node.tag !== Tag.enumerated) node.expect(Tag.integer);
  const bytes = node.content;
  if (bytes.length === 0 || bytes.length > 4096) throw malformed("an integer is empty or too long");
  return BigInt.asIntN(bytes.length * 8, toBigInt(bytes));
}

/** A version, a count or a length. */
export function readCount(node: DerNode): number {
  const value = readBigInt(node);
  if (value < 0n || value > Number.MAX_SAFE_INTEGER) throw malformed("a count is out of range");
  return Number(value);
}

/** An INTEGER's bytes without the leading zeros that only carry its sign. */
export function readMagnitude(node: DerNode): Uint8Array {
  const bytes = node.expect(Tag.integer).content;
  let first = 0;
  while (first < bytes.length - 1 && bytes[first] === 0) first++;
  return bytes.subarray(first);
}

export const readBoolean = (node: DerNode | undefined): boolean => Boolean(node?.content[0]);

/** A BIT STRING that holds whole bytes: a key or a signature. */
export function readBitString(node: DerNode): Uint8Array {
  const bytes = node.expect(Tag.bitString).content;
  if (bytes.length === 0) throw malformed("a bit string is empty");
  return bytes.subarray(1);
}

/** Named bits, with bit 0 of the standard as `1 << 0`. */
export function readFlags(node: DerNode): number {
  const bytes = node.content;
  let flags = 0;
  for (let bit = 0; bit < 16; bit++) {
    if ((bytes[1 + (bit >> 3)] ?? 0) & (0x80 >> (bit & 7))) flags |= 1 << bit;
  }
  return flags;
}

const TIME = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)?(?:[.,](\d+))?(Z|[+-]\d{4})$/;

export function readTime(node: DerNode): Date {
  let text = fromLatin1(node.content.subarray(0, 64));
  // RFC 5280 §4.1.2.5.1: two-digit years run from 1950 to 2049.
  if (node.tag === Tag.utcTime) text = (text < "50" ? "20" : "19") + text;
  else node.expect(Tag.generalizedTime);
  const [, year, month, day, hour, minute, second = "00", fraction = "", zone = ""] = TIME.exec(text) ?? [];
  const offset = zone === "Z" ? zone : `${zone.slice(0, 3)}:${zone.slice(3)}`;
  const milliseconds = fraction.padEnd(3, "0").slice(0, 3);
  const time = new Date(`${year}-${month}-${day}T${hour}:${minute}:${second}.${milliseconds}${offset}`);
  if (!year || Number.isNaN(time.getTime())) throw malformed("a time cannot be read");
  return time;
}

function fromWideCharacters(bytes: Uint8Array, width: number): string {
  let text = "";
  for (let at = 0; at + width <= bytes.length; at += width) {
    let code = 0;
    for (let i = 0; i < width; i++) code = code * 256 + (bytes[at + i] as number);
    text += String.fromCodePoint(code > 0x10ffff ? 0xfffd : code);
  }
  return text;
}

/** Any of the ASN.1 string types; undefined for other values. */
export function readText(node: DerNode): string | undefined {
  switch (node.tag) {
    case Tag.bmpString:
      return fromWideCharacters(node.content, 2);
    case Tag.universalString:
      return fromWideCharacters(node.content, 4);
    case Tag.utf8String:
    case Tag.t61String:
    case Tag.printableString:
    case Tag.ia5String:
    case Tag.numericString:
    case Tag.visibleString:
      // CAs put both UTF-8 and Latin-1 in the 8-bit types, whatever the tag says.
      return fromStrictUtf8(node.content, { dropBom: true }) ?? fromLatin1(node.content);
    default:
      return undefined;
  }
}
