import { AsnConvert, OctetString } from "@peculiar/asn1-schema";
import { type AlgorithmIdentifier, Extension, Time } from "@peculiar/asn1-x509";
import { compareBytes } from "../../basics/bytes/bytes.ts";
import { fromHex } from "../../basics/bytes/encodings.ts";

// This folder builds on the @peculiar packages, which are slow to load. Import it late, but for development.ts.

/** A key that signs certificates, CRLs, responses or requests. ECDSA signatures are DER. */
export interface IssuingKey {
  readonly algorithm: AlgorithmIdentifier;
  sign(message: Uint8Array): Promise<Uint8Array>;
}

export const encode = (value: object): Uint8Array => new Uint8Array(AsnConvert.serialize(value));

/** A copy that holds these bytes and no others. */
export const bufferOf = (bytes: Uint8Array): ArrayBuffer => new Uint8Array(bytes).buffer;

export const signatureOver = async (body: object, key: IssuingKey): Promise<ArrayBuffer> =>
  bufferOf(await key.sign(encode(body)));

/** Undefined for bytes that are not of this type. */
export function tryDecode<T>(bytes: Uint8Array, type: new () => T): T | undefined {
  try {
    return AsnConvert.parse(bytes, type);
  } catch {
    return undefined;
  }
}

/** DER sorts a SET OF by its members' encodings (X.690 §11.6), which the packages leave to their caller. */
export const inSetOrder = <T extends object>(members: readonly T[]): T[] =>
  members.toSorted((a, b) => compareBytes(encode(a), encode(b)));

/** The content of a non-negative INTEGER. */
export function integerOf(value: bigint): ArrayBuffer {
  const length = (value.toString(2).length >> 3) + 1;
  return Uint8Array.from({ length }, (_, at) => Number((value >> BigInt(8 * (length - 1 - at))) & 0xffn))
    .buffer;
}

/**
 * An OID that the packages will write as it is, or undefined. They read a long arc, such as a UUID's, as base-128
 * digits in braces, which they cannot write; and they silently drop an OID with an arc of eight such digits.
 */
export function writableOid(text: string): string | undefined {
  const dotted = text.replace(/\{(\w+)\}/g, (_, digits: string) =>
    String(fromHex(digits)?.reduce((arc, digit) => (arc << 7n) | BigInt(digit), 0n)),
  );
  const isWritable = (arc: string) =>
    /^\d+$/.test(arc) && (BigInt(arc) < 1n << 49n || BigInt(arc) >= 1n << 56n);
  return dotted.split(".").every(isWritable) ? dotted : undefined;
}

/** RFC 5280 §4.1.2.5.2 allows no fractions. */
export const wholeSeconds = (date: Date): Date => new Date(Math.floor(date.getTime() / 1000) * 1000);

/** The package would write a year before 1950 as UTCTime, which reads as a century later. */
export const timeOf = (date: Date): Time =>
  new Time(date.getUTCFullYear() < 1950 ? { generalTime: wholeSeconds(date) } : date);

export const extensionOf = (extnID: string, value: object): Extension =>
  new Extension({ extnID, extnValue: new OctetString(encode(value)) });
