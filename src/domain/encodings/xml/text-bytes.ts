// XML that is given as text, and the bytes that its declaration promises (XML 1.0 §4.3.3).

import { fromLatin1, utf8 } from "../../basics/bytes/bytes.ts";
import type { ByteSource } from "../../basics/bytes/source.ts";
import { hasCode, SealwrightError } from "../../basics/errors/error.ts";
import { DECLARED, decode, UNICODE } from "./encoding.ts";
import { SIZES } from "./sizes.ts";

const NOT_ASCII = /\P{ASCII}/u;
const DECLARATION_BYTES = 256;

function unencodable(text: string, at: number, encoding: string): SealwrightError {
  const line = text.slice(0, at).split("\n").length;
  const message = `Line ${line} of the XML has a character that cannot be written as ${encoding}. Pass the file's own bytes, declare UTF-8, or use a character reference.`;
  return new SealwrightError("xml_encoding", message, { encoding, line });
}

function utf16(text: string, littleEndian: boolean): Uint8Array {
  const view = new DataView(new ArrayBuffer(2 * text.length));
  for (let at = 0; at < text.length; at++) view.setUint16(2 * at, text.charCodeAt(at), littleEndian);
  return new Uint8Array(view.buffer);
}

/** The characters that take one byte in this encoding. */
function bytesByCharacter(label: string): Map<string, number> {
  const table = new Map<string, number>();
  for (let byte = 0; byte < 256; byte++) {
    try {
      table.set(decode(Uint8Array.of(byte), label), byte);
    } catch (error) {
      if (!hasCode(error, "xml_encoding")) throw error;
    }
  }
  return table;
}

/** Encodes text as it declares: in UTF-8, in UTF-16, or at one byte a character. */
export function encodeXmlText(given: string): Uint8Array {
  const text = given.replace(/^\ufeff/, "");
  const label = DECLARED.exec(text)?.[1]?.toLowerCase() ?? "utf-8";
  const loneSurrogate = text.search(/\p{Cs}/u);
  if (loneSurrogate >= 0) throw unencodable(text, loneSurrogate, "Unicode");
  if (/^utf-?8$/.test(label)) return utf8(given);
  if (UNICODE.test(label)) return utf16(`\ufeff${text}`, !/be$|big$|fffe$/.test(label));
  if (!NOT_ASCII.test(text)) return utf8(text);
  const table = bytesByCharacter(label);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) {
    const byte = table.get(text.charAt(at));
    if (byte === undefined) throw unencodable(text, at, label.slice(0, 40).toUpperCase());
    bytes[at] = byte;
  }
  return bytes;
}

/** Whether the bytes declare an older encoding and yet read as UTF-8, as real text in one hardly ever does. */
export function isUtf8UnderOtherLabel(xml: ByteSource): boolean {
  const label = DECLARED.exec(fromLatin1(xml.read(0, DECLARATION_BYTES)))?.[1];
  if (label === undefined || UNICODE.test(label)) return false;
  const decoder = new TextDecoder("utf-8", { fatal: true });
  let isAscii = true;
  for (let at = 0; at < xml.size; at += SIZES.blockBytes) {
    const bytes = xml.read(at, at + SIZES.blockBytes);
    try {
      if (NOT_ASCII.test(decoder.decode(bytes, { stream: at + bytes.length < xml.size }))) isAscii = false;
    } catch {
      return false;
    }
  }
  return !isAscii;
}
