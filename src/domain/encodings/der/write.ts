import { compareBytes, latin1, utf8 } from "../../basics/bytes/bytes.ts";
import { fromBigInt } from "../../basics/bytes/encodings.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { constructedTag, Tag } from "./tags.ts";

/** An absent part stands for an OPTIONAL field that is left out. */
type Part = Uint8Array | undefined;

export function header(tag: number, length: number): Uint8Array {
  if (length < 0x80) return Uint8Array.of(tag, length);
  const digits: number[] = [];
  for (let rest = length; rest > 0; rest = Math.floor(rest / 256)) digits.unshift(rest % 256);
  return Uint8Array.of(tag, 0x80 | digits.length, ...digits);
}

export function element(tag: number, parts: readonly Part[]): Uint8Array {
  let length = 0;
  for (const part of parts) length += part?.length ?? 0;
  const head = header(tag, length);
  const out = new Uint8Array(head.length + length);
  out.set(head);
  let at = head.length;
  for (const part of parts) {
    if (!part) continue;
    out.set(part, at);
    at += part.length;
  }
  return out;
}

export const sequence = (...parts: Part[]): Uint8Array => element(Tag.sequence, parts);
export const tagged = (n: number, ...parts: Part[]): Uint8Array => element(constructedTag(n), parts);
export const octetString = (bytes: Uint8Array): Uint8Array => element(Tag.octetString, [bytes]);
export const utf8String = (text: string): Uint8Array => element(Tag.utf8String, [utf8(text)]);
export const ia5String = (text: string): Uint8Array => element(Tag.ia5String, [latin1(text)]);
export const bitString = (bytes: Uint8Array): Uint8Array => element(Tag.bitString, [Uint8Array.of(0), bytes]);
export const NULL = Uint8Array.of(Tag.null, 0);
export const TRUE = Uint8Array.of(Tag.boolean, 1, 0xff);

/** DER sorts the members of a SET OF by their encodings (X.690 §11.6). */
export const setOf = (members: readonly Uint8Array[], tag: number = Tag.set): Uint8Array =>
  element(tag, members.toSorted(compareBytes));

/** The same element under another one-byte tag, for IMPLICIT fields. */
export function retag(encoded: Uint8Array, tag: number): Uint8Array {
  const copy = new Uint8Array(encoded);
  copy[0] = tag;
  return copy;
}

/** A non-negative INTEGER, from a number or from big-endian bytes. */
export function integer(value: number | bigint | Uint8Array, tag: number = Tag.integer): Uint8Array {
  let bytes = value instanceof Uint8Array ? value : fromBigInt(BigInt(value));
  while (bytes.length > 1 && bytes[0] === 0) bytes = bytes.subarray(1);
  return element(tag, [(bytes[0] as number) & 0x80 ? Uint8Array.of(0) : undefined, bytes]);
}

export const isOid = (text: string): boolean => /^(?:[01]\.[1-3]?\d|2\.\d+)(?:\.\d+)*$/.test(text);

const encodedOids = new Map<string, Uint8Array>();

export function oid(text: string): Uint8Array {
  const known = encodedOids.get(text);
  if (known) return known;
  if (!isOid(text)) {
    throw new SealwrightError(
      "invalid_argument",
      `"${text}" is not an OID. Write it as dotted numbers, like 1.2.3.`,
    );
  }
  const [first = 0n, second = 0n, ...rest] = text.split(".").map(BigInt);
  const bytes = [first * 40n + second, ...rest].flatMap((arc) => {
    const digits = [Number(arc & 0x7fn)];
    for (let high = arc >> 7n; high > 0n; high >>= 7n) digits.unshift(Number(high & 0x7fn) | 0x80);
    return digits;
  });
  const encoded = element(Tag.oid, [Uint8Array.from(bytes)]);
  if (encodedOids.size < 512) encodedOids.set(text, encoded);
  return encoded;
}

const timeDigits = (date: Date) => `${date.toISOString().replace(/\D/g, "").slice(0, 14)}Z`;

export const generalizedTime = (date: Date): Uint8Array =>
  element(Tag.generalizedTime, [latin1(timeDigits(date))]);

/** UTCTime from 1950 to 2049, otherwise GeneralizedTime (RFC 5280 §4.1.2.5, RFC 5652 §11.3). */
export function time(date: Date): Uint8Array {
  const year = date.getUTCFullYear();
  if (year < 1950 || year > 2049) return generalizedTime(date);
  return element(Tag.utcTime, [latin1(timeDigits(date).slice(2))]);
}
