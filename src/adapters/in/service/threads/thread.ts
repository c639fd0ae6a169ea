import { createRequire } from "node:module";
import { Piscina } from "piscina";
import { MOST_SHARING } from "../../../../app/use-cases/service/turns.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { LoadedConfig } from "../../../runtime/node/open.ts";
import type { JobMessage, Reply } from "./messages.ts";

export interface Bounds {
  readonly jobTimeout: number;
  /** MiB. */
  readonly jobMemory: number;
}

function tooCostly(bounds: Bounds, limit: keyof Bounds): SealwrightError {
  const max = bounds[limit];
  const cost =
    limit === "jobTimeout" ? `took longer than ${max} ms` : `needed more than ${max} MiB of memory`;
  return new SealwrightError(
    "job_too_costly",
    `The work on this document ${cost}, and was stopped. If you trust this input, raise service.${limit} in the config.`,
    { limit, max },
  );
}

/**
 * One thread, started when it is needed. It is a pool of its own because the service chooses a thread for each job,
 * and stops one without touching the others.
 */
export class Thread {
  readonly #config: LoadedConfig;
  readonly #bounds: Bounds;
  #pool: Piscina | undefined;
  #stopping: Promise<unknown> = Promise.resolve();
  /** On the clock of `performance.now()`. Undefined while it has a job. */
  idleSince: number | undefined;
  #jobs = 0;

  constructor(config: LoadedConfig, bounds: Bounds) {
    this.#config = config;
    this.#bounds = bounds;
  }

  start(): Piscina {
    if (this.#pool) return this.#pool;
    const pool = new Piscina({
      filename: createRequire(import.meta.url).resolve("#job-thread"),
      name: "run",
      workerData: this.#config,
      minThreads: 1,
      maxThreads: 1,
      concurrentTasksPerWorker: MOST_SHARING + 1,
      resourceLimits: { maxOldGenerationSizeMb: this.#bounds.jobMemory },
      // With them, an idle thread would not see its connections close.
      atomics: "disabled",
      recordTiming: false,
    });
    // A job that comes later finds the same fault, and reports it.
    pool.on("error", () => void this.stop(pool));
    pool.run(undefined, { name: "warmUp" }).catch(() => {});
    this.#pool = pool;
    this.idleSince = performance.now();
    return pool;
  }

  /** Resolves once the thread has ended, and so uses no descriptor any more. */
  async stop(pool = this.#pool): Promise<void> {
    if (pool && pool === this.#pool) {
      this.#pool = undefined;
      this.#stopping = Promise.all([this.#stopping, pool.destroy()]).then(() => {});
    }
    await this.#stopping;
  }

  async run(message: JobMessage): Promise<Reply> {
    const pool = this.start();
    let isLate = false;
    const timer = setTimeout(() => {
      isLate = true;
      void this.stop(pool);
    }, this.#bounds.jobTimeout);
    this.#jobs++;
    this.idleSince = undefined;
    try {
      return await pool.run(message);
    } catch (error) {
      const wasStopped = pool !== this.#pool;
      await this.stop(pool);
      if (isLate) throw tooCostly(this.#bounds, "jobTimeout");
      if ((error as { code?: string }).code === "ERR_WORKER_OUT_OF_MEMORY")
        throw tooCostly(this.#bounds, "jobMemory");
      if (!wasStopped) throw error;
      throw new SealwrightError("overloaded", "A job was stopped together with another of its tenant's.");
    } finally {
      clearTimeout(timer);
      if (--this.#jobs === 0) this.idleSince = performance.now();
    }
  }
}
