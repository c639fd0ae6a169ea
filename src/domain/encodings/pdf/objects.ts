import { EMPTY, equalBytes } from "../../basics/bytes/bytes.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { keepShapes } from "../../basics/shapes.ts";

/** ISO 32000-2 §7.3. A JavaScript string is a name, without its slash, one character a byte. */
export type PdfValue =
  null | boolean | number | string | PdfWholeReal | PdfString | PdfRef | PdfValue[] | PdfDict | PdfStream;

export type PdfDict = Map<string, PdfValue>;

export class PdfRef {
  readonly num: number;
  readonly gen: number;

  constructor(num: number, gen: number) {
    this.num = num;
    this.gen = gen;
  }
}

/** A real such as `90.0`. Where an integer belongs, some viewers take it for 90 and others for no value. */
export class PdfWholeReal {
  readonly value: number;

  constructor(value: number) {
    this.value = value;
  }
}

export class PdfString {
  readonly bytes: Uint8Array;
  /** Where it stands in the file, delimiters included; -1 if it is new or came from an object stream. */
  readonly start: number;
  readonly end: number;

  constructor(bytes: Uint8Array, start = -1, end = -1) {
    this.bytes = bytes;
    this.start = start;
    this.end = end;
  }
}

/** A stream in the file. Its data is read only on request. */
export class PdfStream {
  readonly dict: PdfDict;
  readonly ref: PdfRef;
  /** The offset of its first data byte. */
  readonly start: number;

  constructor(dict: PdfDict, ref: PdfRef, start: number) {
    this.dict = dict;
    this.ref = ref;
    this.start = start;
  }
}

/** A dictionary of the entries that are defined. */
export function dict(entries: Record<string, PdfValue | undefined>): PdfDict {
  const map: PdfDict = new Map();
  for (const key in entries) {
    const value = entries[key];
    if (value !== undefined) map.set(key, value);
  }
  return map;
}

export const isIndex = (value: unknown): value is number =>
  Number.isSafeInteger(value) && (value as number) >= 0;

/** Equal as written: references are compared, not followed. */
export function identical(a: PdfValue | undefined, b: PdfValue | undefined): boolean {
  if (a === b) return true;
  if (a instanceof PdfRef) return b instanceof PdfRef && a.num === b.num && a.gen === b.gen;
  if (a instanceof PdfWholeReal) return b instanceof PdfWholeReal && a.value === b.value;
  if (a instanceof PdfString) return b instanceof PdfString && equalBytes(a.bytes, b.bytes);
  if (a instanceof PdfStream) return b instanceof PdfStream && a.start === b.start;
  if (Array.isArray(a)) {
    return Array.isArray(b) && a.length === b.length && a.every((item, i) => identical(item, b[i]));
  }
  if (!(a instanceof Map && b instanceof Map) || a.size !== b.size) return false;
  for (const [key, value] of a) if (!identical(value, b.get(key))) return false;
  return true;
}

export function malformed(reason: string, what: string): SealwrightError {
  return new SealwrightError("malformed_pdf", `The PDF is damaged: ${what}. Obtain or export it again.`, {
    reason,
  });
}

keepShapes(new PdfString(EMPTY), new PdfStream(new Map(), new PdfRef(0, 0), 0));
