import { SealwrightError } from "../../basics/errors/error.ts";
import { isXmlCharacter } from "./escape.ts";

/** Refuses the document, for a reason that completes `notWellFormed`'s sentence. */
export type Fail = (reason: string) => never;

export function notWellFormed(line: number, reason: string): SealwrightError {
  const message = `The XML is not well-formed at line ${line}: ${reason}. Mend it there, or export it again.`;
  return new SealwrightError("malformed_xml", message, { line, reason });
}

// XML 1.0 §2.3, without the colon.
const START =
  "A-Z_a-z\\xC0-\\xD6\\xD8-\\xF6\\xF8-\\u02FF\\u0370-\\u037D\\u037F-\\u1FFF\\u200C-\\u200D\\u2070-\\u218F" +
  "\\u2C00-\\u2FEF\\u3001-\\uD7FF\\uF900-\\uFDCF\\uFDF0-\\uFFFD\\u{10000}-\\u{EFFFF}";
export const NCNAME = `[${START}][\\u0300-\\u036F${START}\\-.0-9\\xB7\\u203F\\u2040]*`;

const QNAME = new RegExp(`^${NCNAME}(?::${NCNAME})?$`, "u");
/** As in libxml2. */
export const MAX_NAME = 50_000;
/** For a namespace URI or a name in an XPath. Each is written once, but compared at any number of nodes. */
export const MAX_COMPARED = 2048;

export const isQualifiedName = (name: string): boolean => name.length <= MAX_NAME && QNAME.test(name);

const isSpace = (code: number): boolean => code === 0x20 || code === 0x0a || code === 0x09 || code === 0x0d;

export const isBlank = (text: string): boolean => !/[^ \t\r\n]/.test(text);

export function skipSpace(text: string, from: number): number {
  let at = from;
  while (at < text.length && isSpace(text.charCodeAt(at))) at++;
  return at;
}

export function skipSpaceBytes(bytes: Uint8Array, from: number): number {
  let at = from;
  while (at < bytes.length && isSpace(bytes[at] as number)) at++;
  return at;
}

const PREDEFINED = new Map([
  ["amp", "&"],
  ["lt", "<"],
  ["gt", ">"],
  ["quot", '"'],
  ["apos", "'"],
]);

/** What `&name;` stands for, if it is a predefined entity or a reference to a legal character. */
export function builtInReference(name: string): string | undefined {
  if (name.charCodeAt(0) !== 0x23) return PREDEFINED.get(name);
  if (!/^#(\d+|x[\da-fA-F]+)$/.test(name)) return undefined;
  const code = Number(`0${name.slice(1)}`);
  return isXmlCharacter(code) ? String.fromCodePoint(code) : undefined;
}

/** A name or URI from a document, made short and printable for a message. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 100 ? `${text.slice(0, 100)}…` : text);
}

/** Canonical XML §2.2 sorts by code point, where JavaScript compares UTF-16 units. */
export function compareCodePoints(a: string, b: string): number {
  if (a === b) return 0;
  let at = 0;
  while (at < a.length && a.charCodeAt(at) === b.charCodeAt(at)) at++;
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1);
}
