import type { Hashing } from "./hashes.ts";
import type { Limits } from "./limits.ts";

/** What a format is handed in place of I/O and randomness. */
export interface FormatContext {
  readonly hashing: Hashing;
  readonly limits: Limits;
  random(length: number): Uint8Array;
  /** Tells the caller of something that does not stop the call. */
  warn(message: string): void;
}
