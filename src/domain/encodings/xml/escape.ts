import { SealwrightError } from "../../basics/errors/error.ts";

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

/** Several times faster than `replace` with a function. `special` is global and matches one character. */
function escapeWhere(text: string, special: RegExp): string {
  let escaped = "";
  let from = 0;
  for (; special.test(text); from = special.lastIndex) {
    escaped += text.slice(from, special.lastIndex - 1) + reference(text.charAt(special.lastIndex - 1));
  }
  return escaped + text.slice(from);
}

/** Canonical XML §2.3, text nodes. */
export const escapeText = (text: string): string => escapeWhere(text, /[&<>\r]/g);

/** Canonical XML §2.3, attribute nodes. */
export const escapeAttribute = (value: string): string => escapeWhere(value, /[&<"\t\n\r]/g);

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
