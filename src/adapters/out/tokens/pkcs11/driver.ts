import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { DriverProcess } from "./driver-process.ts";

export interface DriverSettings {
  readonly path: string;
  readonly config: string | undefined;
  readonly env: NodeJS.ProcessEnv;
  readonly showsStderr: boolean;
  /** The config's folder, so that relative paths in `driverEnv` resolve like all others. */
  readonly folder: string;
  /** The most signatures that can be under way at once. */
  readonly threads: number;
  readonly loadTimeoutMs: number;
  /** Runs before each load, and throws to forbid it. */
  beforeLoad(): void;
  onLoad(): void;
}

/** Keeps one module running: it is started on first use, and again after it has crashed or been ended. */
export class Driver {
  readonly #settings: DriverSettings;
  #current: { process: DriverProcess; loaded: Promise<DriverProcess> } | undefined;
  #closed = false;

  constructor(settings: DriverSettings) {
    this.#settings = settings;
  }

  async process(): Promise<DriverProcess> {
    if (this.#closed) throw new SealwrightError("closed", "This instance was closed. Open a new one.");
    if (this.#current?.process.isRunning) return this.#current.loaded;
    const { path, config, env, folder, showsStderr, threads, loadTimeoutMs, beforeLoad, onLoad } =
      this.#settings;
    beforeLoad();
    const poolSize = String(Math.min(Math.max(threads, 4), 1024));
    const process = new DriverProcess(path, { ...env, UV_THREADPOOL_SIZE: poolSize }, folder, showsStderr);
    const loaded = process.call({ timeoutMs: loadTimeoutMs }, "load", path, config ?? null).then(
      () => {
        onLoad();
        return process;
      },
      async (error: unknown) => {
        await process.stop();
        throw error;
      },
    );
    this.#current = { process, loaded };
    return loaded;
  }

  /** Some modules see a token that was plugged in only after a new C_Initialize. */
  async restart(): Promise<void> {
    await this.#current?.process.stop();
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.restart();
  }
}
