import { fromLatin1, latin1 } from "../../basics/bytes/bytes.ts";
import { SealwrightError } from "../../basics/errors/error.ts";

/** How markup, which is ASCII, is laid out in a file's bytes. */
export type CodeUnits = "bytes" | "utf-16le" | "utf-16be";

/** How a file's bytes are read. */
export interface Encoding {
  readonly units: CodeUnits;
  /** The length of its byte-order mark, or 0. */
  readonly markBytes: number;
  /** The encoding that it is read in. */
  readonly label: string;
  /** The declared encoding, where the bytes show that they are in another. */
  readonly overruled?: string | undefined;
}

export const UTF_8: Encoding = { units: "bytes", markBytes: 0, label: "utf-8" };

/** For messages: the line on which some bytes start. */
type FirstLine = () => number;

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
    return new TextDecoder(label, { fatal: true, ignoreBOM: true });
  } catch {
    throw unsupported(label);
  }
}

/** A decoder does not say where it failed, so that is found by halving. */
function textBeforeFault(bytes: Uint8Array, label: string): string {
  let text = "";
  for (let [sound, faulty] = [0, bytes.length]; faulty - sound > 1; ) {
    const middle = (sound + faulty) >> 1;
    try {
      text = decoderFor(label).decode(bytes.subarray(0, middle), { stream: true });
      sound = middle;
    } catch {
      faulty = middle;
    }
  }
  return text;
}

function decodeStrictly(bytes: Uint8Array, label: string, firstLine: FirstLine): string {
  const decoder = decoderFor(label);
  // Its escape sequences reuse the bytes of "<" and ">", so nothing could be spliced in safely.
  if (decoder.encoding === "iso-2022-jp") throw unsupported(label);
  try {
    return decoder.decode(bytes);
  } catch {
    const line = firstLine() + (textBeforeFault(bytes, label).match(/\r\n?|\n/g)?.length ?? 0);
    throw new SealwrightError(
      "xml_encoding",
      `The XML is not valid ${label.toUpperCase()} at line ${line}. Save it as UTF-8, or name its real ` +
        'encoding in the declaration, such as <?xml version="1.0" encoding="windows-1252"?>.',
      { encoding: label, line },
    );
  }
}

function withUpperHalf(bytes: Uint8Array, first: number, table: string): string {
  return fromLatin1(bytes).replace(/[\x80-\xff]/g, (char) => table[char.charCodeAt(0) - first] ?? char);
}

export function decode(bytes: Uint8Array, label: string, firstLine: FirstLine = () => 1): string {
  if (LATIN_1.test(label)) return fromLatin1(bytes);
  if (/^(windows|cp)-?1252$/.test(label)) return withUpperHalf(bytes, 0x80, WINDOWS_1252);
  if (/^(us-?)?ascii$/.test(label)) return decodeStrictly(bytes, "utf-8", firstLine);
  const part = ISO_8859.exec(label)?.[1];
  if (part === "16") return withUpperHalf(bytes, 0xa0, LATIN_10);
  if (part !== "9") return decodeStrictly(bytes, part ? `iso-8859-${part}` : label, firstLine);
  // TextDecoder reads this label as windows-1254, which differs below 0xa0.
  const upper = Uint8Array.from({ length: 96 }, (_, index) => 0xa0 + index);
  return withUpperHalf(bytes, 0xa0, decoderFor(label).decode(upper));
}

/** XML 1.0 appendix F. */
export function unitsOf(bytes: Uint8Array): CodeUnits {
  const [a, b, c, d] = bytes;
  if ((a === 0 && b === 0) || (c === 0 && d === 0)) throw unsupported("UTF-32");
  if ((a === 0xff && b === 0xfe) || b === 0) return "utf-16le";
  return (a === 0xfe && b === 0xff) || a === 0 ? "utf-16be" : "bytes";
}

export const widthOf = (units: CodeUnits): number => (units === "bytes" ? 1 : 2);

export function unitAt(bytes: Uint8Array, at: number, units: CodeUnits): number {
  const first = bytes[at] as number;
  if (units === "bytes") return first;
  const second = bytes[at + 1] as number;
  return units === "utf-16le" ? first | (second << 8) : (first << 8) | second;
}

/** Where the file's first ">" ends, and so any declaration; 0 if these bytes of its start have none. */
export function firstTagEnd(head: Uint8Array): number {
  const units = unitsOf(head);
  const width = widthOf(units);
  for (let at = 0; at + width <= head.length; at += width)
    if (unitAt(head, at, units) === 0x3e) return at + width;
  return 0;
}

/** `head` reaches past the first tag. A byte-order mark outranks the declaration. */
export function encodingOf(head: Uint8Array): Encoding {
  const units = unitsOf(head);
  if (units !== "bytes") {
    const declared = DECLARED.exec(new TextDecoder(units).decode(head.subarray(0, firstTagEnd(head))))?.[1];
    const overruled = declared === undefined || UNICODE.test(declared) ? undefined : declared;
    return { units, markBytes: unitAt(head, 0, units) === 0xfeff ? 2 : 0, label: units, overruled };
  }
  const markBytes = head[0] === 0xef && head[1] === 0xbb && head[2] === 0xbf ? 3 : 0;
  const firstTag = head.subarray(markBytes, head[markBytes + 1] === 0x3f ? firstTagEnd(head) : 0);
  const declared = DECLARED.exec(fromLatin1(firstTag))?.[1]?.toLowerCase() ?? "utf-8";
  if (/^utf-?8$/.test(declared)) return { units, markBytes, label: "utf-8" };
  if (markBytes > 0 || UNICODE.test(declared))
    return { units, markBytes, label: "utf-8", overruled: declared };
  return { units, markBytes, label: declared };
}

/** A parser that believes the declaration would read other characters. UTF-8 called UTF-16 it cannot read at all. */
export function refuseMisleadingLabel({
  mislabelledAs: encoding,
}: {
  mislabelledAs: string | undefined;
}): void {
  if (encoding === undefined || UNICODE.test(encoding)) return;
  const message = `The XML declares the encoding "${encoding}" but is saved in another, so other software may read other text than was signed. Ask the signer for the original.`;
  throw new SealwrightError("xml_encoding", message, { encoding });
}

/** ASCII markup as it is written in a file with these code units. */
export function encodeMarkup(ascii: string, units: CodeUnits): Uint8Array {
  if (units === "bytes") return latin1(ascii);
  const bytes = new Uint8Array(ascii.length * 2);
  const low = units === "utf-16le" ? 0 : 1;
  for (let i = 0; i < ascii.length; i++) bytes[2 * i + low] = ascii.charCodeAt(i);
  return bytes;
}
