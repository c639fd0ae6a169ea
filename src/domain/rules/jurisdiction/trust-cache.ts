import type { Edition, Pointer, Service } from "./trusted-list.ts";

// The files of the trust cache, version 1. Samples are in test/vectors/trust-cache.

export interface Freshness {
  /** The last time that it was fetched and passed. */
  readonly checkedAt: string | null;
  /** Present from the first failed refresh until one succeeds. */
  readonly failure: { readonly since: string; readonly code: string; readonly message: string } | null;
}

export interface CachedList extends Pointer, Freshness {
  /** Null until it has been read once. */
  readonly edition: Edition | null;
  readonly services: readonly Service[];
}

/** eu.json. */
export interface CachedLists extends Freshness {
  readonly version: 1;
  readonly url: string;
  /** The hashes of the pinned certificates that it rests on. */
  readonly pins: readonly string[];
  readonly edition: Edition;
  /** Of the file as it was fetched. */
  readonly sha256: string;
  /** Who may sign the next edition. */
  readonly signers: readonly string[];
  readonly lists: readonly CachedList[];
}

/** br.json and us.json. */
export interface CachedBundle {
  readonly version: 1;
  readonly source: string;
  readonly checkedAt: string;
  readonly sha256: string;
  readonly certificates: readonly string[];
}

export const DAY_MS = 86_400_000;

export type FreshnessState = "fresh" | "stale" | "expired" | "missing";

/**
 * A list is stale from its first failed refresh, or from when a refresh fell due if that is earlier.
 * `qes` needs it fresh; `ades` bears a day of staleness.
 */
export function freshnessOf({ checkedAt, failure }: Freshness, now: Date): FreshnessState {
  if (!checkedAt) return "missing";
  const due = Date.parse(checkedAt) + DAY_MS;
  if (!failure && now.getTime() < due) return "fresh";
  const staleSince = Math.min(due, failure ? Date.parse(failure.since) : due);
  return now.getTime() <= staleSince + DAY_MS ? "stale" : "expired";
}
