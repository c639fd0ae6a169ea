import type { TokenSession } from "../../../ports/token.ts";
import { abortError } from "../abort.ts";

export interface Lease {
  readonly session: TokenSession;
  /** The pool's generation when the session was opened. */
  readonly generation: number;
}

export interface SessionHooks {
  open(): Promise<TokenSession>;
  close(session: TokenSession): Promise<void>;
}

/** Lends each session to one caller at a time, first come first served, opening up to `size` on demand. */
export class SessionPool {
  readonly #hooks: SessionHooks;
  readonly #idle: Lease[] = [];
  readonly #waiting = new Set<() => void>();
  #freePlaces: number;
  #generation = 0;

  constructor(size: number, hooks: SessionHooks) {
    this.#freePlaces = size;
    this.#hooks = hooks;
  }

  get generation(): number {
    return this.#generation;
  }

  async acquire(signal: AbortSignal | undefined): Promise<Lease> {
    if (signal?.aborted) throw abortError(signal);
    if (this.#freePlaces > 0) this.#freePlaces--;
    else await this.#waitForPlace(signal);
    const generation = this.#generation;
    try {
      return this.#idle.pop() ?? { session: await this.#hooks.open(), generation };
    } catch (error) {
      this.#passPlaceOn();
      throw error;
    }
  }

  release(lease: Lease): void {
    if (lease.generation === this.#generation) {
      this.#idle.push(lease);
      this.#passPlaceOn();
    } else {
      // Closed before its place is reused, since a token may allow only so many sessions.
      void this.#hooks.close(lease.session).then(() => this.#passPlaceOn());
    }
  }

  /** Closes the idle sessions now, and those on loan when they come back. */
  async retire(): Promise<void> {
    this.#generation++;
    await Promise.all(this.#idle.splice(0).map(({ session }) => this.#hooks.close(session)));
  }

  #passPlaceOn(): void {
    const [next] = this.#waiting;
    if (!next) {
      this.#freePlaces++;
      return;
    }
    this.#waiting.delete(next);
    next();
  }

  #waitForPlace(signal: AbortSignal | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      const admit = () => {
        signal?.removeEventListener("abort", leave);
        resolve();
      };
      const leave = () => {
        this.#waiting.delete(admit);
        reject(abortError(signal as AbortSignal));
      };
      this.#waiting.add(admit);
      signal?.addEventListener("abort", leave, { once: true });
    });
  }
}
