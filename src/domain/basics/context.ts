import type { Hashing } from "./hashes.ts";
import type { Limits } from "./limits.ts";

/** What a format is handed in place of I/O and randomness. */
export interface FormatContext {
  readonly hashing: Hashing;
  readonly limits: Limits;
  /** Set where a result may be read after its source is closed, so that what it needs must be held. @internal */
  readonly outlastsSource?: boolean;
  random(length: number): Uint8Array;
  /** Tells the caller of something that does not stop the call. */
  warn(message: string): void;
}
