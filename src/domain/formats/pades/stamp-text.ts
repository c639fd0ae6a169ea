import { SealwrightError } from "../../basics/errors/error.ts";
import type { FontList } from "../../encodings/pdf/font-list.ts";
import { directionsOf } from "../../encodings/pdf/text-runs.ts";
import { displayName } from "../../pki/x509/name.ts";
import type { PrepareContext } from "../common/format.ts";
import type { PdfSignOptions } from "./options.ts";
import { stampTime } from "./stamp-style.ts";

export interface Paragraph {
  readonly text: string;
  /** Its size, relative to the stamp's. */
  readonly scale: number;
  readonly muted: boolean;
}

export interface Line extends Paragraph {
  readonly rightToLeft: boolean;
  /** Its part of the paragraph's, so that a bracket closed on another line still pairs. */
  readonly levels: Uint8Array;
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
    "The label does not fit its box legibly. Shorten it, enlarge the box, or leave out `fontSize`.",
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
  const time = stampTime(signingTime, options.appearance ?? {});
  const label = (options.appearance?.label ?? options.label)?.trim();
  if (label !== undefined) return label ? paragraphs(label, 1, false) : [];
  const small = (text: string | undefined) => (text ? paragraphs(text, 0.7, true) : []);
  return [
    ...small("Digitally signed by"),
    ...paragraphs(options.name || displayName(chain[0].subject), 1, false),
    ...small(time),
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
  const { rightToLeft, levels } = directionsOf(paragraph.text);
  let end = 0;
  return lines.map((text) => {
    end = paragraph.text.indexOf(text, end) + text.length;
    return { ...paragraph, text, rightToLeft, levels: levels.subarray(end - text.length, end) };
  });
}

export const heightOf = (lines: readonly Line[]): number =>
  lines.reduce((sum, { scale }) => sum + scale * LEADING, 0);

/** The size that was asked for, or the largest at which the text fits the box, and its lines at that size. */
export function fitText(
  text: readonly Paragraph[],
  font: FontList,
  width: number,
  height: number,
  asked: number | undefined,
) {
  const widths = new Map<string, number>();
  const measure = (word: string) =>
    widths.get(word) ?? (widths.set(word, font.width(word)).get(word) as number);
  for (
    let size = asked ?? Math.min(Math.max(Math.round(height / 5), USUAL), LARGEST);
    size >= (asked ?? SMALLEST);
    size -= 0.25
  ) {
    const wrapped = text.map((paragraph) => wrap(paragraph, width / (size * paragraph.scale), measure));
    const lines = wrapped.flatMap((part) => part ?? []);
    if (!wrapped.includes(undefined) && heightOf(lines) * size <= height) return { size, lines };
  }
  throw tooLong();
}
