import { type BigIntStats, statSync } from "node:fs";

/** Undefined for a path that cannot be looked at: whoever opens it next says why. */
export function statOf(path: string): BigIntStats | undefined {
  try {
    return statSync(path, { bigint: true, throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}
