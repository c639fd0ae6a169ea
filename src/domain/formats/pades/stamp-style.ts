import { SealwrightError } from "../../basics/errors/error.ts";
import type { PdfAppearance } from "./options.ts";

/** Each colour is three numbers, as PDF's operators take them. */
export interface Style {
  readonly ink: string;
  readonly muted: string;
  readonly border: string | undefined;
  readonly ground: string | undefined;
}

const INK = "0.08 0.1 0.16";
const MUTED = "0.32 0.35 0.42";
const ACCENT = "0.13 0.3 0.55";
const WHITE = "1 1 1";

const invalid = (option: string, expected: string) =>
  new SealwrightError("invalid_argument", `\`appearance.${option}\` must be ${expected}.`, {
    option: `appearance.${option}`,
  });

function colourOf(option: string, text: string): string {
  const hex = /^#?([\da-f]{6}|[\da-f]{3})$/i.exec(text)?.[1];
  if (!hex) throw invalid(option, `a colour like #1a4d8c${option === "color" ? "" : ", or none"}`);
  const parts = hex.length === 3 ? Array.from(hex, (digit) => digit + digit) : (hex.match(/../g) ?? []);
  return parts.map((part) => (Number.parseInt(part, 16) / 255).toFixed(3)).join(" ");
}

/** A stamp in a place that nobody chose may lie on text, so it gets a ground. Any other hides nothing. */
export function styleOf({ color, border, background }: PdfAppearance, isPlacedBlind: boolean): Style {
  const optional = (option: string, text: string | undefined, usual: string | undefined) =>
    text === undefined ? usual : text.toLowerCase() === "none" ? undefined : colourOf(option, text);
  const ink = color === undefined ? undefined : colourOf("color", color);
  return {
    ink: ink ?? INK,
    muted: ink ?? MUTED,
    border: optional("border", border, ACCENT),
    ground: optional("background", background, isPlacedBlind ? WHITE : undefined),
  };
}

function formatter(locale: string, options: Intl.DateTimeFormatOptions): Intl.DateTimeFormat {
  try {
    // An unknown locale would silently become the machine's own.
    if (Intl.DateTimeFormat.supportedLocalesOf(locale).length === 0) throw new RangeError(locale);
  } catch {
    throw invalid("locale", "a language tag that this runtime knows, like de-DE");
  }
  try {
    return new Intl.DateTimeFormat(locale, options);
  } catch {
    throw invalid("timeZone", "a time zone's name, like Europe/Berlin");
  }
}

/** Always with its zone. */
export function stampTime(time: Date, { locale, timeZone }: PdfAppearance): string {
  if (locale !== undefined)
    return formatter(locale, { dateStyle: "medium", timeStyle: "long", timeZone: timeZone ?? "UTC" })
      .format(time)
      .replace(/\p{Zs}/gu, " ");
  const plain = (shown: Date) => shown.toISOString().slice(0, 19).replace("T", " ");
  if (timeZone === undefined) return `${plain(time)} UTC`;
  const zone = formatter("en", { timeZone, timeZoneName: "longOffset" }).format(time);
  const [offset = "", sign = "+", hours = 0, minutes = 0] = /([+-])(\d\d):(\d\d)/.exec(zone) ?? [];
  const shift = (sign === "-" ? -60_000 : 60_000) * (60 * Number(hours) + Number(minutes));
  return `${plain(new Date(time.getTime() + shift))} UTC${offset}`;
}
