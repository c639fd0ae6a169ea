import { once } from "node:events";
import { Worker } from "node:worker_threads";
import type { DriverReply, DriverRequest } from "./messages.ts";

// This file runs in the driver's own process.

/** In a bundled application the process was started from its text, not from a file. */
const SOURCE = process.env.SEALWRIGHT_WORKER;

/**
 * The binding can run C_Sign on another thread, but not C_SignInit. Where that call goes to the network,
 * sessions would wait for each other, so each signature under way gets a thread that makes both calls.
 * PKCS#11 sessions belong to the process (§5.6), so the threads share the main one's, and its login.
 */
export class SigningThreads {
  readonly #driver: string;
  readonly #idle: Worker[] = [];
  #busy = 0;

  constructor(driver: string) {
    this.#driver = driver;
  }

  get areIdle(): boolean {
    return this.#busy === 0;
  }

  /** If a thread itself fails, so does this process, and the driver is restarted as after any crash. */
  async answer(request: DriverRequest): Promise<DriverReply> {
    const thread =
      this.#idle.pop() ??
      new Worker(SOURCE ?? __filename, {
        eval: SOURCE !== undefined,
        workerData: this.#driver,
        execArgv: [],
      });
    this.#busy++;
    thread.postMessage(request);
    const [reply] = await once(thread, "message");
    this.#busy--;
    this.#idle.push(thread);
    return reply;
  }
}
