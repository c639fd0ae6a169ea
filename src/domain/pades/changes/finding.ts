import type { PdfChangeLevel } from "../options.ts";

/** One thing that a later revision changed. */
export interface Finding {
  /** The lowest level that permits it. */
  readonly level: PdfChangeLevel;
  /** A clause for people, such as "page 2 was changed". */
  readonly what: string;
  /** The existing field whose value or appearance changed, for locks to judge. */
  readonly field?: string;
  /** Bookkeeping, such as a modification date: it goes with a permitted change, and is no reason for one. */
  readonly incidental?: boolean;
}

const ORDER: readonly PdfChangeLevel[] = ["none", "validation-data", "form-filling", "annotations", "other"];

export const exceeds = (level: PdfChangeLevel, bound: PdfChangeLevel): boolean =>
  ORDER.indexOf(level) > ORDER.indexOf(bound);

export const highestLevel = (findings: readonly Finding[]): PdfChangeLevel =>
  findings.reduce<PdfChangeLevel>((top, { level }) => (exceeds(level, top) ? level : top), "none");

export const forbidden = (what: string): Finding => ({ level: "other", what });
export const incidental = (what: string): Finding => ({ level: "validation-data", what, incidental: true });
