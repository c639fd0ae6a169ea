// Entry names: what they are, and whether they are safe to make files of.

import { fromStrictUtf8 } from "../../basics/bytes/bytes.ts";
import { seenBefore } from "../../basics/sets.ts";
import { crc32 } from "./crc.ts";
import { ambiguous, damaged, Extra, Fields, Flag, type Header, shownName } from "./records.ts";

const CODE_PAGE_437 =
  "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0";

/** Appendix D. Many tools write UTF-8 without its flag. */
export function headerName({ rawName, flags }: Header): string {
  const text = fromStrictUtf8(rawName);
  if (text !== undefined) return text;
  if (flags & Flag.utf8) throw damaged("a name is not the UTF-8 that it claims to be");
  return Array.from(rawName, (byte) => CODE_PAGE_437[byte - 128] ?? String.fromCharCode(byte)).join("");
}

/** Whether a code page could have `own` for `unit`: a character of its own, the plain letter, or a mark. */
function standsFor(own: string, unit: string): boolean {
  if (unit <= "~") return own === unit;
  return /[a-z]/i.test(own) ? /\p{Script=Latin}/u.test(unit) : !/[\d./]/.test(own);
}

/** §4.6.9. Some tools read this second name and others do not, so the first may only be a code page's form of it. */
export function nameOf(header: Header): string {
  const own = headerName(header);
  const block = header.extras.get(Extra.unicodePath);
  if (!block) return own;
  const fields = new Fields(block);
  const isCurrent = fields.number(1) === 1 && fields.number(4) === crc32(header.rawName);
  const name = fromStrictUtf8(fields.bytes(fields.left)) || own;
  // Only UTF-8 has more bytes than characters, and a name in UTF-8 needs no second.
  const isInCodePage = own.length === header.rawName.length && own.length === name.length;
  const isSame =
    name === own || (isInCodePage && name.split("").every((unit, at) => standsFor(own.charAt(at), unit)));
  if (isCurrent && isSame) return name;
  throw ambiguous(`${shownName(own)} has a second name`);
}

/** A ZIP does not say which code page it uses, so a name in one could be that of any file of the same shape. */
export function firstInterchangeable(headers: readonly Header[]): string | undefined {
  const shapeOf = (header: Header) =>
    folded(
      nameOf(header)
        .normalize()
        .replace(/[^ -~]/g, "\ufffd"),
    );
  const seen = new Set<string>();
  const shared = new Set(headers.map(shapeOf).filter((shape) => seenBefore(seen, shape)));
  const isUnsure = (header: Header) =>
    fromStrictUtf8(header.rawName) === undefined && nameOf(header) !== headerName(header);
  const found = headers.find((header) => isUnsure(header) && shared.has(shapeOf(header)));
  return found && nameOf(found);
}

/** Why a file of this name could be written elsewhere than under a folder, if it could. */
export function dangerOf(name: string): string | undefined {
  if (/^\/|^[a-z]:/i.test(name)) return "is an absolute path";
  if (name.includes("\\")) return "has a backslash";
  if (/[\p{Cc}\p{Cs}]/u.test(name)) return "has a control character";
  // Windows drops the dots and spaces at the end of a name.
  return name.split("/").some((part) => /^[. ]*$/.test(part)) ? 'has an empty part, "." or ".."' : undefined;
}

function foldedPart(part: string): string {
  let end = part.length;
  while (part[end - 1] === "." || part[end - 1] === " ") end--;
  return part.slice(0, end).normalize("NFC").toUpperCase().toLowerCase();
}

/** A name as Windows and macOS compare it. */
export const folded = (name: string): string => name.split("/").map(foldedPart).join("/");

/** A name that would be the same file as another, or another's folder. A folder's own name ends in "/". */
export function firstClash(names: readonly string[]): string | undefined {
  const seen = new Set<string>();
  // With the lowest character in place of "/", what is inside a folder sorts right after it.
  const keyed = names.map((name) => ({ name, key: folded(name).replaceAll("/", "\0") }));
  const repeated = keyed.find(({ key }) => seenBefore(seen, key));
  const sorted = keyed.toSorted((a, b) => (a.key < b.key ? -1 : 1));
  return (repeated ?? sorted.find(({ key }, at) => sorted[at + 1]?.key.startsWith(`${key}\0`)))?.name;
}
