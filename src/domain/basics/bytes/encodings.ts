import { fromUtf8, latin1 } from "./bytes.ts";

const HEX = latin1("0123456789abcdef");
const LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";
const STANDARD = latin1(`${LETTERS}+/`);
const URL_SAFE = latin1(`${LETTERS}-_`);
const PAD = 0x3d;

function valuesOf(alphabet: Uint8Array): Int8Array {
  const values = new Int8Array(128).fill(-1);
  for (const [value, code] of alphabet.entries()) values[code] = value;
  return values;
}

const STANDARD_VALUES = valuesOf(STANDARD);
const URL_SAFE_VALUES = valuesOf(URL_SAFE);

export function toHex(bytes: Uint8Array): string {
  const out = new Uint8Array(bytes.length * 2);
  for (let i = 0; i < bytes.length; i++) {
    const byte = bytes[i] as number;
    out[2 * i] = HEX[byte >> 4] as number;
    out[2 * i + 1] = HEX[byte & 15] as number;
  }
  return fromUtf8(out);
}

/** Reads hex as people paste it: any case, with colons, spaces or a leading 0x. */
export function fromHex(text: string): Uint8Array | undefined {
  const digits = text.trim().replace(/^0x|[\s:]/gi, "");
  if (digits.length % 2 !== 0 || /[^0-9a-f]/i.test(digits)) return undefined;
  const bytes = new Uint8Array(digits.length / 2);
  for (let i = 0; i < bytes.length; i++) bytes[i] = Number.parseInt(digits.slice(2 * i, 2 * i + 2), 16);
  return bytes;
}

function encodeBase64(bytes: Uint8Array, alphabet: Uint8Array, padded: boolean): string {
  const out = new Uint8Array(Math.ceil(bytes.length / 3) * 4);
  for (let i = 0, at = 0; i < bytes.length; i += 3) {
    const group = ((bytes[i] as number) << 16) | ((bytes[i + 1] ?? 0) << 8) | (bytes[i + 2] ?? 0);
    out[at++] = alphabet[group >> 18] as number;
    out[at++] = alphabet[(group >> 12) & 63] as number;
    out[at++] = alphabet[(group >> 6) & 63] as number;
    out[at++] = alphabet[group & 63] as number;
  }
  const used = Math.ceil((bytes.length * 4) / 3);
  return fromUtf8(padded ? out.fill(PAD, used) : out.subarray(0, used));
}

/** Decodes four letters at a time, up to the first group that has anything else. Returns how many groups it did. */
function decodeGroups(text: string, values: Int8Array, out: Uint8Array): number {
  const valueAt = (at: number) => values[text.charCodeAt(at)] ?? -1;
  let count = 0;
  for (let at = 0; at + 4 <= text.length; at += 4, count++) {
    const group = (valueAt(at) << 18) | (valueAt(at + 1) << 12) | (valueAt(at + 2) << 6) | valueAt(at + 3);
    if (group < 0) break;
    out[3 * count] = group >> 16;
    out[3 * count + 1] = group >> 8;
    out[3 * count + 2] = group;
  }
  return count;
}

function decodeBase64(text: string, values: Int8Array, strict: boolean): Uint8Array | undefined {
  const out = new Uint8Array(Math.floor((text.length * 3) / 4));
  const whole = decodeGroups(text, values, out);
  let length = 3 * whole;
  let group = 0;
  let bits = 0;
  let padded = false;
  for (let i = 4 * whole; i < text.length; i++) {
    const code = text.charCodeAt(i);
    const value = code < 128 ? (values[code] as number) : -1;
    if (value < 0) {
      if (strict) return undefined;
      if (code === PAD) padded = true;
      else if (code !== 0x20 && code !== 0x0a && code !== 0x0d && code !== 0x09) return undefined;
      continue;
    }
    if (padded) return undefined;
    group = ((group << 6) | value) & 0xffff;
    bits += 6;
    if (bits >= 8) {
      bits -= 8;
      out[length++] = group >> bits;
    }
  }
  if (bits === 6 || (strict && (group & ((1 << bits) - 1)) !== 0)) return undefined;
  return length === out.length ? out : out.subarray(0, length);
}

export const toBase64 = (bytes: Uint8Array): string => encodeBase64(bytes, STANDARD, true);
export const toBase64Url = (bytes: Uint8Array): string => encodeBase64(bytes, URL_SAFE, false);

/** Skips white space, as PEM and XML need. Undefined when the text is not base64. */
export const fromBase64 = (text: string): Uint8Array | undefined =>
  decodeBase64(text, STANDARD_VALUES, false);

/** RFC 7515 §2: no padding, no white space, and one spelling for each value. */
export const fromBase64Url = (text: string): Uint8Array | undefined =>
  decodeBase64(text, URL_SAFE_VALUES, true);

export const toBigInt = (bytes: Uint8Array): bigint => (bytes.length ? BigInt(`0x${toHex(bytes)}`) : 0n);

/** Big-endian, left-padded to `length` bytes, or as short as possible (zero is one byte). */
export function fromBigInt(value: bigint, length = 0): Uint8Array {
  const digits = value.toString(16);
  const width = Math.max(length * 2, digits.length + (digits.length % 2));
  return fromHex(digits.padStart(width, "0")) as Uint8Array;
}
