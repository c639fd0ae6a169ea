import { SealwrightError } from "../../domain/basics/errors/error.ts";

export function checkedTime(at: Date | undefined, now: () => Date): Date {
  if (at === undefined) return now();
  if (at instanceof Date && !Number.isNaN(at.getTime())) return at;
  throw new SealwrightError("invalid_argument", "A time must be a valid Date.");
}
