import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { throwIfAborted, untilAborted } from "../abort.ts";

const MOST_TRIES = 5;
const FIRST_PAUSE_MS = 250;
/** A TSA that asks for longer is tried again after this. */
const LONGEST_PAUSE_MS = 900_000;

interface Waiter {
  readonly ticket: number;
  wake?: (value?: unknown) => void;
}

const isThrottling = (error: unknown): error is SealwrightError =>
  error instanceof SealwrightError && error.details.throttled === true;

/**
 * Makes all requests to one TSA wait when it tells one to. They then go on in their order, at first singly and with
 * one more at a time for each success: all at once, the same ones could be refused again and again.
 */
class Pace {
  readonly #line: Waiter[] = [];
  #tickets = 0;
  #running = 0;
  #allowed = Number.POSITIVE_INFINITY;
  #pausedUntil = 0;
  #refusal: SealwrightError | undefined;

  /** `deadline` is on the clock of `performance.now()`. A pause that ends after it is not waited for. */
  async run<T>(ask: () => Promise<T>, deadline: number, signal: AbortSignal | undefined): Promise<T> {
    const waiter = { ticket: this.#tickets++ };
    for (let tries = 1; ; tries++) {
      await this.#turn(waiter, deadline, signal);
      try {
        const answer = await ask();
        if (performance.now() >= this.#pausedUntil) this.#allowed++;
        return answer;
      } catch (error) {
        if (!isThrottling(error)) throw error;
        this.#pause(error, tries);
        if (tries === MOST_TRIES) throw error;
      } finally {
        this.#running--;
        this.#wakeAll();
      }
    }
  }

  #pause(refusal: SealwrightError, tries: number): void {
    const asked = 1000 * Number(refusal.details.retryAfter ?? 0);
    const pause = Math.min(Math.max(asked, FIRST_PAUSE_MS * 2 ** (tries - 1)), LONGEST_PAUSE_MS);
    this.#pausedUntil = Math.max(this.#pausedUntil, performance.now() + pause);
    this.#allowed = 1;
    this.#refusal = refusal;
  }

  #wakeAll(): void {
    for (const { wake } of this.#line) wake?.();
  }

  async #turn(waiter: Waiter, deadline: number, signal: AbortSignal | undefined): Promise<void> {
    const line = this.#line;
    line.splice(line.findLastIndex(({ ticket }) => ticket < waiter.ticket) + 1, 0, waiter);
    try {
      for (;;) {
        throwIfAborted(signal);
        const now = performance.now();
        const isPaused = now < this.#pausedUntil;
        if (isPaused && this.#pausedUntil > deadline) throw this.#refusal;
        if (!isPaused && (now >= deadline || this.#running + line.indexOf(waiter) < this.#allowed)) break;
        let timer: ReturnType<typeof setTimeout> | undefined;
        const woken = new Promise((wake) => {
          waiter.wake = wake;
          timer = setTimeout(wake, (isPaused ? this.#pausedUntil : deadline) - now);
        });
        await untilAborted(woken, signal).finally(() => clearTimeout(timer));
      }
      this.#running++;
    } finally {
      line.splice(line.indexOf(waiter), 1);
      if (signal?.aborted) this.#wakeAll();
    }
  }
}

const paces = new WeakMap<object, Map<string, Pace>>();

/** One for each TSA of an opened config, since a jurisdiction makes a client for every signature. */
export function paceOf(instance: object, url: string): Pace {
  const known = paces.get(instance) ?? new Map<string, Pace>();
  const pace = known.get(url) ?? new Pace();
  paces.set(instance, known.set(url, pace));
  return pace;
}
