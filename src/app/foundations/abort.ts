import { SealwrightError } from "../../domain/basics/errors/error.ts";

/**
 * Every operation takes a signal.
 *
 * @example
 * await sw.pdf.sign(bytes, { signal: AbortSignal.timeout(5000) });
 */
export interface Abortable {
  readonly signal?: AbortSignal | undefined;
}

export const abortError = (signal: AbortSignal): SealwrightError =>
  new SealwrightError(
    "aborted",
    "The operation was aborted. Call again if it is still wanted.",
    {},
    { cause: signal.reason },
  );

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw abortError(signal);
}

/** Stops waiting when the signal fires. The work itself may be shared or inside a driver, and runs to its end. */
export function untilAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = () => reject(abortError(signal));
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort, { once: true });
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}
