import { SealwrightError } from "../errors/error.ts";

const REFERENCES: Readonly<Record<string, string>> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "\t": "&#x9;",
  "\n": "&#xA;",
  "\r": "&#xD;",
};

const reference = (char: string): string =>
  REFERENCES[char] ?? `&#x${(char.codePointAt(0) as number).toString(16).toUpperCase()};`;

/** Canonical XML §2.3, text nodes. */
export const escapeText = (text: string): string => text.replace(/[&<>\r]/g, reference);

/** Canonical XML §2.3, attribute nodes. */
export const escapeAttribute = (value: string): string => value.replace(/[&<"\t\n\r]/g, reference);

/** XML 1.0 §2.2. */
export function isXmlCharacter(code: number): boolean {
  if (code < 0x20) return code === 9 || code === 10 || code === 13;
  return code < 0xd800 || (code >= 0xe000 && code < 0xfffe) || (code >= 0x10000 && code <= 0x10ffff);
}

/**
 * A user's text as ASCII that reads back the same in content or in an attribute, in a file of any
 * encoding. Shift_JIS has other characters in the places of "\" and "~".
 */
export function escapeToAscii(text: string): string {
  return text.replace(/[^ -}]|[&<>"\\]/gu, (char) => {
    const code = char.codePointAt(0) as number;
    if (isXmlCharacter(code)) return reference(char);
    const name = `U+${code.toString(16).toUpperCase().padStart(4, "0")}`;
    throw new SealwrightError(
      "invalid_argument",
      `XML cannot hold the character ${name}. Remove it from the options.`,
    );
  });
}
