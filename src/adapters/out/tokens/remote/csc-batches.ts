import { hasCode } from "../../../../domain/basics/errors/error.ts";
import type { RemoteRequest } from "./remote-key.ts";

interface Waiting {
  readonly request: RemoteRequest;
  resolve(signature: unknown): void;
  reject(error: unknown): void;
}

/** How long it must be quiet before a batch counts as complete. */
const GATHERING_MS = 50;

/** Gathers the signatures that are asked for at about the same time, since each authorization may need a person. */
export class Batches {
  readonly #most: number;
  readonly #signAll: (requests: readonly RemoteRequest[]) => Promise<readonly unknown[]>;
  #waiting: Waiting[] = [];
  #isDraining = false;

  constructor(most: number, signAll: (requests: readonly RemoteRequest[]) => Promise<readonly unknown[]>) {
    this.#most = most;
    this.#signAll = signAll;
  }

  sign(request: RemoteRequest): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ request, resolve, reject });
      if (!this.#isDraining) void this.#drain();
    });
  }

  async #drain(): Promise<void> {
    this.#isDraining = true;
    for (let seen = 0; this.#waiting.length > 0; seen = 0) {
      while (seen < this.#waiting.length && this.#waiting.length < this.#most) {
        seen = this.#waiting.length;
        await new Promise((wake) => setTimeout(wake, GATHERING_MS));
      }
      // A call that was given up must not be signed after all.
      const live = this.#waiting.filter(({ request }) => !request.signal.aborted);
      const batch = live
        .filter(({ request }) => request.scheme === live[0]?.request.scheme)
        .slice(0, this.#most);
      this.#waiting = live.filter((one) => !batch.includes(one));
      if (batch.length > 0) await this.#settle(batch);
    }
    this.#isDraining = false;
  }

  async #settle(batch: readonly Waiting[]): Promise<void> {
    try {
      const signatures = await this.#signAll(batch.map(({ request }) => request));
      for (const [i, { resolve }] of batch.entries()) resolve(signatures[i]);
    } catch (error) {
      // Each further batch would spend another try on what may be the same wrong PIN.
      const waiting = hasCode(error, "pin_incorrect") ? this.#waiting.splice(0) : [];
      for (const { reject } of [...batch, ...waiting]) reject(error);
    }
  }
}

/** Fires once every one of the requests has been given up. */
export function whenAllAborted(requests: readonly RemoteRequest[]): AbortSignal {
  const controller = new AbortController();
  const check = () => requests.every(({ signal }) => signal.aborted) && controller.abort();
  for (const { signal } of requests) signal.addEventListener("abort", check, { once: true });
  return controller.signal;
}
