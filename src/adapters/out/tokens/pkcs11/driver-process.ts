import type { ChildProcess } from "node:child_process";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { DriverCalls, DriverReply } from "./messages.ts";
import { driverError } from "./return-values.ts";
import { startWorker } from "./start-worker.ts";

const EXIT_GRACE_MS = 1000;

interface Pending {
  readonly call: string;
  readonly carriesPin: boolean;
  readonly timer: NodeJS.Timeout;
  resolve(result: unknown): void;
  reject(error: SealwrightError): void;
}

export interface CallOptions {
  readonly timeoutMs: number;
  readonly carriesPin?: boolean | undefined;
}

/** One run of one PKCS#11 module, in a process of its own. Once it has ended, every call fails. */
export class DriverProcess {
  readonly #driver: string;
  readonly #child: ChildProcess;
  readonly #pending = new Map<number, Pending>();
  readonly #exited: Promise<void>;
  #lastId = 0;
  #ended: string | undefined;

  constructor(driver: string, env: NodeJS.ProcessEnv, cwd: string, showsStderr: boolean) {
    this.#driver = driver;
    // The driver's own output could corrupt --json or the native messaging stream, or log a PIN.
    this.#child = startWorker(env, cwd, ["ignore", "ignore", showsStderr ? "inherit" : "ignore", "ipc"]);
    this.#child.on("message", (reply: DriverReply) => this.#settle(reply));
    this.#exited = new Promise((resolve) => {
      const end = (how: string) => {
        this.#end(how);
        resolve();
      };
      this.#child.on("exit", (code, signal) => end(signal ?? `exit status ${code}`));
      this.#child.on(
        "error",
        (error: NodeJS.ErrnoException) => this.#child.pid === undefined && end(error.code ?? "no process"),
      );
    });
    // A call's timer keeps the application alive while it waits; an idle driver does not.
    this.#child.unref();
    this.#child.channel?.unref?.();
  }

  get isRunning(): boolean {
    return this.#ended === undefined;
  }

  #crashed(call: string, carriesPin: boolean): SealwrightError {
    const message = `The driver ${this.#driver} stopped (${this.#ended}) during "${call}". Try again: it is restarted.`;
    return new SealwrightError("driver_crashed", message, {
      driver: this.#driver,
      call,
      pinInFlight: carriesPin,
    });
  }

  #take(id: number): Pending | undefined {
    const pending = this.#pending.get(id);
    clearTimeout(pending?.timer);
    this.#pending.delete(id);
    return pending;
  }

  #settle({ id, result, fault }: DriverReply): void {
    const pending = this.#take(id);
    if (fault) pending?.reject(driverError(this.#driver, fault));
    else pending?.resolve(result);
  }

  #end(how: string): void {
    this.#ended ??= how;
    for (const [id, { call, carriesPin }] of [...this.#pending])
      this.#take(id)?.reject(this.#crashed(call, carriesPin));
  }

  #timeOut(id: number, call: string, timeoutMs: number): void {
    const message = `The driver ${this.#driver} did not finish "${call}" in ${timeoutMs} ms, and was stopped. Try again, or raise the slot's callTimeout.`;
    this.#take(id)?.reject(new SealwrightError("driver_timeout", message, { driver: this.#driver, call }));
    this.#child.kill("SIGKILL");
    this.#end("another call hung");
  }

  call<Name extends keyof DriverCalls>(
    { timeoutMs, carriesPin = false }: CallOptions,
    call: Name,
    ...args: Parameters<DriverCalls[Name]>
  ): Promise<Awaited<ReturnType<DriverCalls[Name]>>> {
    if (!this.isRunning) return Promise.reject(this.#crashed(call, false));
    const id = ++this.#lastId;
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => this.#timeOut(id, call, timeoutMs), timeoutMs);
      this.#pending.set(id, {
        call,
        carriesPin,
        timer,
        resolve: resolve as (result: unknown) => void,
        reject,
      });
      // A send fails only when the process is gone, which its exit reports.
      this.#child.send({ id, call, args }, () => {});
    });
  }

  async stop(): Promise<void> {
    const timer = setTimeout(() => this.#child.kill("SIGKILL"), EXIT_GRACE_MS);
    this.#end("closed");
    this.#child.ref();
    if (this.#child.connected) this.#child.disconnect();
    await this.#exited;
    clearTimeout(timer);
  }
}
