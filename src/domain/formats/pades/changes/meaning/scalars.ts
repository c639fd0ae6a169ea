import { equalBytes } from "../../../../basics/bytes/bytes.ts";
import { PdfString, type PdfValue, PdfWholeReal } from "../../../../encodings/pdf/objects.ts";
import { decodeText } from "../../../../encodings/pdf/text.ts";

/** Under these, some viewers take 90.0 for 90, and others for no value at all. */
const INTEGER_KEYS =
  /^(?:F|Ff|Flags|P|Q|Rotate|Count|Width|Height|BitsPer\w+|Colors|Columns|Predictor|(?:First|Last)Char|\w+Type|First|N|Size|Differences|W|Mask|MaxLen|I|TI|St|Nums|Limits|K|MCID|StructParents?|Rows|EarlyChange|Length\d?|Order|LC|LJ|WMode)$/;
/** Only under these may an integer become a real. No writer needs that elsewhere. */
const MEASURE_KEYS =
  /^(?:\w+Box|Rect|Matrix|UserUnit|Border|QuadPoints|RD|C|IC|BC|BG|CA|ca|OpenAction|Dest|D)$/;
/** Under these a string is bytes (ISO 32000-2 §7.9.2.4), however much it looks like text. So is all that is drawn. */
const BYTE_KEYS = new Set([
  "ID",
  "DA",
  "Dest",
  "D",
  "Names",
  "Limits",
  "F",
  "URI",
  "CheckSum",
  "Cert",
  "O",
  "U",
  "OE",
  "UE",
  "Perms",
]);

/** Only in the two encodings that every viewer reads alike, and with no character that either leaves undefined. */
function plainText({ bytes }: PdfString): string | undefined {
  const isUtf16 = bytes[0] === 0xfe && bytes[1] === 0xff && bytes.length % 2 === 0;
  if (!isUtf16 && (bytes[0] === 0xfe || bytes[0] === 0xff || (bytes[0] === 0xef && bytes[1] === 0xbb)))
    return undefined;
  const text = decodeText(bytes);
  return /[^\P{Cc}\t\r\n]|[\u00ad\ufffd]/u.test(text) ? undefined : text;
}

/** Writers that copy a dictionary round its fractions to single precision, or to five places. */
function sameNumber(before: number, after: number): boolean {
  if (Number.isInteger(before)) return before === after;
  return Math.abs(before - after) <= Math.max(Math.abs(before) * 1e-6, Math.abs(before) < 0.1 ? 0 : 1e-5);
}

const numberOf = (value: PdfValue | undefined) => (value instanceof PdfWholeReal ? value.value : value);

export function sameScalar(
  before: PdfValue | undefined,
  after: PdfValue | undefined,
  key: string,
  drawn: boolean,
): boolean {
  if (before instanceof PdfString && after instanceof PdfString) {
    if (equalBytes(before.bytes, after.bytes)) return true;
    // pyHanko writes every text string back in the shorter of the two encodings.
    const text =
      BYTE_KEYS.has(key) || (drawn && key !== "Contents" && key !== "CA") ? undefined : plainText(before);
    return text !== undefined && text === plainText(after);
  }
  const [old, now] = [numberOf(before), numberOf(after)];
  if (typeof old === "number" && typeof now === "number") {
    if (Number.isInteger(before) === Number.isInteger(after)) return sameNumber(old, now);
    return (
      sameNumber(old, now) && (Number.isInteger(before) ? MEASURE_KEYS.test(key) : !INTEGER_KEYS.test(key))
    );
  }
  // Writers drop a null. A new one may stop a value from being inherited.
  return before === after || (before === null && after === undefined);
}
