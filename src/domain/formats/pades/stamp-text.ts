import { SealwrightError } from "../../basics/errors/error.ts";
import type { EmbeddedFont } from "../../encodings/pdf/font.ts";
import { startsRightToLeft } from "../../encodings/pdf/text-runs.ts";
import { displayName } from "../../pki/x509/name.ts";
import type { PrepareContext } from "../common/format.ts";
import type { PdfSignOptions } from "./options.ts";

export interface Paragraph {
  readonly text: string;
  /** Its size, relative to the stamp's. */
  readonly scale: number;
  readonly muted: boolean;
}

export interface Line extends Paragraph {
  readonly rightToLeft: boolean;
}

export const LEADING = 1.25;
/** The size to try first, which grows with a tall box. */
const USUAL = 12;
const LARGEST = 24;
const SMALLEST = 2.5;
const LONGEST_LABEL = 4000;

const tooLong = () =>
  new SealwrightError(
    "invalid_argument",
    "The label does not fit its box legibly. Shorten it, or enlarge the box.",
  );

/** Invisible controls are dropped: a font would draw some as boxes, and others reorder what is read. */
function paragraphs(text: string, scale: number, muted: boolean): Paragraph[] {
  if (text.length > LONGEST_LABEL) throw tooLong();
  return text
    .normalize("NFC")
    .split(/\r\n|[\r\n\u2028\u2029]/)
    .map((line) => line.replaceAll("\t", " ").replace(/[\p{Cc}\p{Bidi_Control}\ufeff\u00ad\u200b]/gu, ""))
    .map((line) => ({ text: line.trim(), scale, muted }));
}

export function stampText(options: PdfSignOptions, { chain, signingTime }: PrepareContext): Paragraph[] {
  const label = (options.appearance?.label ?? options.label)?.trim();
  if (label !== undefined) return label ? paragraphs(label, 1, false) : [];
  const small = (text: string | undefined) => (text ? paragraphs(text, 0.7, true) : []);
  return [
    ...small("Digitally signed by"),
    ...paragraphs(options.name || displayName(chain[0].subject), 1, false),
    ...small(`${signingTime.toISOString().slice(0, 19).replace("T", " ")} UTC`),
    ...small(options.reason),
    ...small(options.location),
  ];
}

/** Breaks at spaces, and between the characters of scripts that use none. */
const WORDS =
  /\s*(?:[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}]\p{P}*|[^\s\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}]+)/gu;

function wrap(paragraph: Paragraph, room: number, width: (text: string) => number): Line[] | undefined {
  const lines = [""];
  let used = 0;
  for (const word of paragraph.text.match(WORDS) ?? []) {
    if (width(word.trim()) > room) return undefined;
    used += width(word);
    if (used <= room) lines[lines.length - 1] += word;
    else {
      lines.push(word.trim());
      used = width(word.trim());
    }
  }
  const rightToLeft = startsRightToLeft(paragraph.text);
  return lines.map((text) => ({ ...paragraph, text, rightToLeft }));
}

export const heightOf = (lines: readonly Line[]): number =>
  lines.reduce((sum, { scale }) => sum + scale * LEADING, 0);

/** The largest size at which the text fits the box, and its lines at that size. */
export function fitText(text: readonly Paragraph[], font: EmbeddedFont, width: number, height: number) {
  // Shaped whole once, so that an error names every character that the font lacks.
  font.width(text.map((paragraph) => paragraph.text).join(" "));
  const widths = new Map<string, number>();
  const measure = (word: string) =>
    widths.get(word) ?? (widths.set(word, font.width(word)).get(word) as number);
  for (
    let size = Math.min(Math.max(Math.round(height / 5), USUAL), LARGEST);
    size >= SMALLEST;
    size -= 0.25
  ) {
    const wrapped = text.map((paragraph) => wrap(paragraph, width / (size * paragraph.scale), measure));
    const lines = wrapped.flatMap((part) => part ?? []);
    if (!wrapped.includes(undefined) && heightOf(lines) * size <= height) return { size, lines };
  }
  throw tooLong();
}
