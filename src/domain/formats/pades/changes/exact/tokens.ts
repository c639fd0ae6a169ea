import { equalBytes } from "../../../../basics/bytes/bytes.ts";
import type { PdfDocument } from "../../../../encodings/pdf/document.ts";
import {
  identical,
  PdfStream,
  PdfString,
  type PdfValue,
  PdfWholeReal,
} from "../../../../encodings/pdf/objects.ts";

/**
 * pyHanko and Sealwright 0.1 write `612.0` back as `612`. Under these keys the standard asks for a number of
 * either kind, so no viewer tells them apart.
 */
const ANY_NUMBER = new Set([
  ...["MediaBox", "CropBox", "BleedBox", "TrimBox", "ArtBox", "UserUnit", "BBox", "Rect", "Border", "Matrix"],
  ...["OpenAction", "Dest", "CA", "ca", "WhitePoint", "Gamma"],
]);

const isInFile = (value: PdfValue | undefined) => value instanceof PdfString && value.start >= 0;

/** The same token for token, apart from the order of keys. References are compared, not followed. */
export function sameTokens(old: PdfValue | undefined, now: PdfValue | undefined, key = ""): boolean {
  if (old instanceof PdfWholeReal && old.value === now) return ANY_NUMBER.has(key);
  if (Array.isArray(old)) {
    return (
      Array.isArray(now) && old.length === now.length && old.every((item, i) => sameTokens(item, now[i], key))
    );
  }
  if (!(old instanceof Map && now instanceof Map)) return identical(old, now);
  // Viewers disagree on whether this string is encrypted, except inside an object stream.
  if (old.has("ByteRange") && isInFile(old.get("Contents")) !== isInFile(now.get("Contents"))) return false;
  for (const [name, item] of old) if (!sameTokens(item, now.get(name), name)) return false;
  return old.size === now.size;
}

/** Whether object `num` was merely written again. */
export function isCopy(before: PdfDocument, after: PdfDocument, num: number): boolean {
  const [old, now] = [before.object(num), after.object(num)];
  if (!(old instanceof PdfStream && now instanceof PdfStream)) return sameTokens(old, now);
  return sameTokens(old.dict, now.dict) && equalBytes(before.rawData(old), after.rawData(now));
}
