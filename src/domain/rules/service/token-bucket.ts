/** Admits `rate` requests a second, in bursts of up to one second's worth. */
export class TokenBucket {
  #tokens = Number.POSITIVE_INFINITY;
  #filledAt = 0;

  /** Takes a token and returns 0, or returns the milliseconds until there is one. */
  take(rate: number, nowMs: number): number {
    this.#tokens = Math.min(rate, this.#tokens + ((nowMs - this.#filledAt) * rate) / 1000);
    this.#filledAt = nowMs;
    if (this.#tokens < 1) return ((1 - this.#tokens) * 1000) / rate;
    this.#tokens--;
    return 0;
  }
}
