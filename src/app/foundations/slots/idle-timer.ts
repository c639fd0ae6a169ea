/** Calls back once nothing has happened for a while. It costs nothing per call, and keeps no process alive. */
export class IdleTimer {
  readonly #timeoutMs: number;
  readonly #onIdle: () => void;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #lastActive = 0;

  /** A timeout of 0 never fires. */
  constructor(timeoutMs: number, onIdle: () => void) {
    this.#timeoutMs = timeoutMs;
    this.#onIdle = onIdle;
  }

  touch(): void {
    this.#lastActive = performance.now();
    if (this.#timer === undefined && this.#timeoutMs > 0) this.#arm(this.#timeoutMs);
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #arm(delayMs: number): void {
    this.#timer = setTimeout(() => {
      const remaining = this.#lastActive + this.#timeoutMs - performance.now();
      this.#timer = undefined;
      if (remaining > 0) this.#arm(remaining);
      else this.#onIdle();
    }, delayMs);
    // Browsers return a number here.
    this.#timer.unref?.();
  }
}
