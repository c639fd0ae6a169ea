import { fromLatin1, latin1 } from "../../basics/bytes/bytes.ts";
import { SealwrightError } from "../../basics/errors/error.ts";

/** How markup, which is ASCII, is laid out in a file's bytes. */
export type CodeUnits = "bytes" | "utf-16le" | "utf-16be";

export interface DecodedXml {
  /** Without a byte-order mark, and with line ends normalized (XML 1.0 §2.11). */
  readonly text: string;
  readonly units: CodeUnits;
  /** The declared encoding, when the bytes plainly are not in it. Other parsers refuse such a file. */
  readonly mislabelledAs?: string;
}

export const DECLARED = /^<\?xml\s[^>]*?encoding\s*=\s*["']([^"']*)["']/;
export const UNICODE =
  /^(utf-?8|utf-?16([lb]e)?|(iso-10646-)?ucs-?2([lb]e)?|unicode(little|big|fffe|feff)?)$/i;
const LATIN_1 = /^(iso[-_]?8859[-_]?1(:1987)?|latin-?1|l1|cp819|ibm819)$/;
const ISO_8859 = /^iso[-_]?8859[-_]?(\d+)$/;
/** Bytes 0x80 to 0x9f. Some Node 20 releases decode windows-1252 as Latin-1, so TextDecoder cannot serve. */
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";
/** Bytes 0xa0 to 0xff of ISO-8859-16, which Node's TextDecoder lacks. */
const LATIN_10 =
  "\xa0ĄąŁ€„Š§š©Ș«Ź\xadźŻ°±ČłŽ”¶·žčș»ŒœŸżÀÁÂĂÄĆÆÇÈÉÊËÌÍÎÏĐŃÒÓÔŐÖŚŰÙÚÛÜĘȚßàáâăäćæçèéêëìíîïđńòóôőöśűùúûüęțÿ";

function unsupported(label: string): SealwrightError {
  const message = `The XML is in the encoding "${label}", which is not supported. Save it as UTF-8.`;
  return new SealwrightError("xml_encoding", message, { encoding: label });
}

function decoderFor(label: string): TextDecoder {
  try {
    return new TextDecoder(label, { fatal: true });
  } catch {
    throw unsupported(label);
  }
}

function decodeStrictly(bytes: Uint8Array, label: string): string {
  const decoder = decoderFor(label);
  // Its escape sequences reuse the bytes of "<" and ">", so nothing could be spliced in safely.
  if (decoder.encoding === "iso-2022-jp") throw unsupported(label);
  try {
    return decoder.decode(bytes);
  } catch {
    const lenient = new TextDecoder(label).decode(bytes.subarray(0, 1 << 26));
    const line = lineAt(lenient, lenient.indexOf("\ufffd"));
    throw new SealwrightError(
      "xml_encoding",
      `The XML is not valid ${label.toUpperCase()} at line ${line}. Save it as UTF-8, or name its real ` +
        'encoding in the declaration, such as <?xml version="1.0" encoding="windows-1252"?>.',
      { encoding: label, line },
    );
  }
}

export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = text.indexOf("\n"); at >= 0 && at < offset; at = text.indexOf("\n", at + 1)) line++;
  return line;
}

function withUpperHalf(bytes: Uint8Array, first: number, table: string): string {
  return fromLatin1(bytes).replace(/[\x80-\xff]/g, (char) => table[char.charCodeAt(0) - first] ?? char);
}

export function decodeLegacy(bytes: Uint8Array, label: string): string {
  if (LATIN_1.test(label)) return fromLatin1(bytes);
  if (/^(windows|cp)-?1252$/.test(label)) return withUpperHalf(bytes, 0x80, WINDOWS_1252);
  if (/^(us-?)?ascii$/.test(label)) return decodeStrictly(bytes, "utf-8");
  const part = ISO_8859.exec(label)?.[1];
  if (part === "16") return withUpperHalf(bytes, 0xa0, LATIN_10);
  if (part !== "9") return decodeStrictly(bytes, part ? `iso-8859-${part}` : label);
  // TextDecoder reads this label as windows-1254, which differs below 0xa0.
  const upper = Uint8Array.from({ length: 96 }, (_, index) => 0xa0 + index);
  return withUpperHalf(bytes, 0xa0, decoderFor(label).decode(upper));
}

/** XML 1.0 appendix F. */
function unitsOf(bytes: Uint8Array): CodeUnits {
  const [a, b, c, d] = bytes;
  if ((a === 0 && b === 0) || (c === 0 && d === 0)) throw unsupported("UTF-32");
  if ((a === 0xff && b === 0xfe) || b === 0) return "utf-16le";
  return (a === 0xfe && b === 0xff) || a === 0 ? "utf-16be" : "bytes";
}

function decodeCharacters(bytes: Uint8Array): DecodedXml {
  const units = unitsOf(bytes);
  if (units !== "bytes") {
    const text = decodeStrictly(bytes, units);
    const label = DECLARED.exec(text)?.[1] ?? "utf-16";
    return UNICODE.test(label) ? { text, units } : { text, units, mislabelledAs: label };
  }
  const marked = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
  const firstTag = bytes.subarray(marked ? 3 : 0, bytes.indexOf(0x3e) + 1);
  const label = DECLARED.exec(fromLatin1(firstTag))?.[1]?.toLowerCase() ?? "utf-8";
  const wide = UNICODE.test(label) && !/^utf-?8$/.test(label);
  if (!marked && !wide && !/^utf-?8$/.test(label)) return { text: decodeLegacy(bytes, label), units };
  const text = decodeStrictly(bytes, "utf-8");
  const agrees =
    /^utf-?8$/.test(label) ||
    (!wide && text.length === bytes.length - 3 && decodeLegacy(bytes.subarray(3), label) === text);
  return agrees ? { text, units } : { text, units, mislabelledAs: label };
}

/** A parser that believes the declaration would read other characters. UTF-8 called UTF-16 it cannot read at all. */
export function refuseMisleadingLabel({ mislabelledAs: encoding }: DecodedXml): void {
  if (encoding === undefined || UNICODE.test(encoding)) return;
  const message = `The XML declares the encoding "${encoding}" but is saved in another, so other software may read other text than was signed. Ask the signer for the original.`;
  throw new SealwrightError("xml_encoding", message, { encoding });
}

export function decodeXml(bytes: Uint8Array): DecodedXml {
  const decoded = decodeCharacters(bytes);
  return decoded.text.includes("\r") ? { ...decoded, text: decoded.text.replace(/\r\n?/g, "\n") } : decoded;
}

/** ASCII markup as it is written in a file with these code units. */
export function encodeMarkup(ascii: string, units: CodeUnits): Uint8Array {
  if (units === "bytes") return latin1(ascii);
  const bytes = new Uint8Array(ascii.length * 2);
  const low = units === "utf-16le" ? 0 : 1;
  for (let i = 0; i < ascii.length; i++) bytes[2 * i + low] = ascii.charCodeAt(i);
  return bytes;
}
