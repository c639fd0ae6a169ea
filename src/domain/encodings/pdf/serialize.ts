import { fromLatin1 } from "../../basics/bytes/bytes.ts";
import { toHex } from "../../basics/bytes/encodings.ts";
import { isSignatureContents } from "./cipher.ts";
import { malformed, PdfRef, PdfStream, PdfString, type PdfValue, PdfWholeReal } from "./objects.ts";

type Encrypt = ((bytes: Uint8Array) => Uint8Array) | undefined;

/** PDF has no exponents (ISO 32000-2 §7.3.3). */
function numberText(value: number): string {
  const text = String(value);
  if (!text.includes("e")) return text;
  return Math.abs(value) < 1 ? value.toFixed(20) : BigInt(value).toString();
}

const NEEDS_ESCAPE = /[^!-~]|[#%()/<>[\]{}]/g;
const nameText = (name: string) =>
  `/${name.replace(NEEDS_ESCAPE, (char) => `#${char.charCodeAt(0).toString(16).padStart(2, "0")}`)}`;

function stringText(bytes: Uint8Array): string {
  if (bytes.some((code) => code < 0x20 || code > 0x7e)) return `<${toHex(bytes)}>`;
  const text = fromLatin1(bytes);
  // Tools that search a file for these words must not find them in a user's text.
  if (/obj|trailer|xref|%%EOF|ByteRange|Contents/.test(text)) return `<${toHex(bytes)}>`;
  return `(${text.replace(/[()\\]/g, "\\$&")})`;
}

/** A value as ASCII text. */
export function serialize(value: PdfValue, encrypt?: Encrypt): string {
  if (typeof value === "string") return nameText(value);
  if (typeof value === "number") return numberText(value);
  if (value instanceof PdfWholeReal) return `${numberText(value.value)}.0`;
  if (value === null || typeof value === "boolean") return String(value);
  if (value instanceof PdfRef) return `${value.num} ${value.gen} R`;
  if (value instanceof PdfString) return stringText(encrypt ? encrypt(value.bytes) : value.bytes);
  if (Array.isArray(value)) return `[${value.map((item) => serialize(item, encrypt)).join(" ")}]`;
  if (value instanceof PdfStream) throw malformed("stream_misplaced", "a stream stands where it cannot");
  let text = "<<";
  for (const [key, item] of value) {
    text += `${nameText(key)} ${serialize(item, isSignatureContents(value, key) ? undefined : encrypt)}`;
  }
  return `${text}>>`;
}
