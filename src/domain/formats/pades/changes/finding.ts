import { quoted } from "../../../encodings/pdf/text.ts";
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

const RANKS = { none: 0, "validation-data": 1, "form-filling": 2, annotations: 3, other: 4 } as const;

export const exceeds = (level: PdfChangeLevel, bound: PdfChangeLevel): boolean => RANKS[level] > RANKS[bound];

export const forbidden = (what: string): Finding => ({ level: "other", what });
export const filling = (what: string, field?: string): Finding => ({
  level: "form-filling",
  what,
  ...(field === undefined ? {} : { field }),
});
export const incidental = (what: string): Finding => ({ level: "validation-data", what, incidental: true });

/** Signers make the fields that they lock read-only, so only the way back is for a lock to judge. */
export const lockingOf = (field: string, unlocks: boolean): Finding =>
  filling(`the field ${quoted(field)} was ${unlocks ? "unlocked" : "locked"}`, unlocks ? field : undefined);

/** Thrown at the first thing in an update that fits no accepted shape. Its message is a finding's clause. */
export class Misfit extends Error {}

export function demand(holds: unknown, otherwise: string): asserts holds {
  if (!holds) throw new Misfit(otherwise);
}
