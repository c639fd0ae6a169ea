import { type PdfDict, type PdfRef, PdfStream, PdfString, type PdfValue } from "./objects.ts";

/** An opened security handler (ISO 32000-2 §7.6). */
export interface Cipher {
  /** The /P flags, or all of them for the owner. */
  readonly permissions: number;
  decrypt(data: Uint8Array, owner: PdfRef, stream?: PdfDict): Uint8Array;
  /** Whether `data` is padded as §7.6.3.1 says. Viewers make different things of the rest. */
  isWellPadded(data: Uint8Array, owner: PdfRef, stream?: PdfDict): boolean;
  encrypt(data: Uint8Array, owner: PdfRef, stream?: PdfDict): Uint8Array;
}

/** §7.6.2: a signature's /Contents is the one string that is never encrypted. */
export const isSignatureContents = (owner: PdfDict, key: string): boolean =>
  key === "Contents" && owner.has("ByteRange");

/** Decrypts, in place, the strings of an object that was just parsed. */
export function decryptStrings(value: PdfValue, owner: PdfRef, cipher: Cipher): PdfValue {
  if (value instanceof PdfString) return new PdfString(cipher.decrypt(value.bytes, owner));
  if (Array.isArray(value)) return value.map((item) => decryptStrings(item, owner, cipher));
  const entries = value instanceof PdfStream ? value.dict : value;
  if (entries instanceof Map) {
    for (const [key, item] of entries) {
      if (!isSignatureContents(entries, key)) entries.set(key, decryptStrings(item, owner, cipher));
    }
  }
  return value;
}
