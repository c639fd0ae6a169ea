import { fromLatin1, fromUtf8, latin1 } from "../../basics/bytes/bytes.ts";
import { PdfString } from "./objects.ts";

/** Where PDFDocEncoding departs from Latin-1 (ISO 32000-2 Annex D.2): from 0x18, and from 0x80. */
const ACCENTS = "˘ˇˆ˙˝˛˚˜";
const UPPER = "•†‡…—–ƒ⁄‹›−‰„“”‘’‚™ﬁﬂŁŒŠŸŽıłœšž\ufffd€";

const PDF_DOC = Array.from(
  { length: 256 },
  (_, code) => ACCENTS[code - 0x18] ?? UPPER[code - 0x80] ?? String.fromCharCode(code),
);

/** A text string (§7.9.2.2): UTF-16 or UTF-8 after a byte-order mark, otherwise PDFDocEncoding. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second, third] = bytes;
  if (first === 0xef && second === 0xbb && third === 0xbf) return fromUtf8(bytes.subarray(3));
  const bigEndian = first === 0xfe && second === 0xff;
  let text = "";
  if (bigEndian || (first === 0xff && second === 0xfe)) {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let at = 2; at + 1 < bytes.length; at += 2)
      text += String.fromCharCode(view.getUint16(at, !bigEndian));
  } else {
    for (const code of bytes) text += PDF_DOC[code];
  }
  return text;
}

/** Undefined when a character is not in PDFDocEncoding. */
export function toPdfDocEncoding(text: string): Uint8Array | undefined {
  const codes = [...text].map((char) => {
    if (UPPER.includes(char)) return 0x80 + UPPER.indexOf(char);
    return ACCENTS.includes(char) ? 0x18 + ACCENTS.indexOf(char) : char.charCodeAt(0);
  });
  return codes.every((code) => code < 256) ? Uint8Array.from(codes) : undefined;
}

export function utf16(text: string): Uint8Array {
  const view = new DataView(new ArrayBuffer(text.length * 2));
  for (let i = 0; i < text.length; i++) view.setUint16(2 * i, text.charCodeAt(i));
  return new Uint8Array(view.buffer);
}

export function textString(text: string): PdfString {
  return new PdfString(/^[ -~]*$/.test(text) ? latin1(text) : utf16(`\ufeff${text}`));
}

/** §7.9.4, in UTC. The closing apostrophe is for readers of PDF 1.7, which require it. */
export function dateString(date: Date): PdfString {
  return new PdfString(latin1(`D:${date.toISOString().slice(0, 19).replace(/\D/g, "")}+00'00'`));
}

export function parseDate(text: string | undefined): Date | undefined {
  const pattern = /^\s*(?:D:)?(\d{4})(\d\d)?(\d\d)?(\d\d)?(\d\d)?(\d\d)?(?:([-+])(\d\d)[':]?(\d\d)?)?/;
  const match = pattern.exec(text ?? "");
  if (!match) return undefined;
  const [, year, month = "01", day = "01", hour = "00", minute = "00", second = "00"] = match;
  const zone = match[7] ? `${match[7]}${match[8]}:${match[9] ?? "00"}` : "Z";
  const date = new Date(`${year}-${month}-${day}T${hour}:${minute}:${second}${zone}`);
  return Number.isNaN(date.getTime()) ? undefined : date;
}

/** A name or other untrusted text, made safe to quote in a message. */
export function quoted(text: string | Uint8Array): string {
  const plain = typeof text === "string" ? text : fromLatin1(text);
  return `"${plain.slice(0, 80).replace(/\p{C}/gu, "?")}"`;
}
