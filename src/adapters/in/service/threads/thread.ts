import { createRequire } from "node:module";
import { Piscina } from "piscina";
import { MOST_SHARING } from "../../../../app/use-cases/service/turns.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { LoadedConfig } from "../../../runtime/node/open.ts";
import type { HeapWatch } from "./heap-watch.ts";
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

/** The heap that a thread has beyond its bound, so that it is stopped long before V8's own limit. */
const SPARE_MIB = 4096;
/** Left to itself, each thread slowly grows its space for new objects to four times this, even on small jobs. */
const YOUNG_MIB = 12;
const MIB = 1 << 20;
const READ_EVERY_MS = 50;

/** A thread from its start to its end. */
interface Life {
  readonly pool: Piscina;
  /** In MiB, when last read. */
  heap: number;
}

/**
 * One thread, started when it is needed. It is a pool of its own because the service chooses a thread for each job,
 * and stops one without touching the others.
 */
export class Thread {
  readonly #config: LoadedConfig;
  readonly #bounds: Bounds;
  readonly #watch: HeapWatch | undefined;
  #life: Life | undefined;
  #stopping: Promise<unknown> = Promise.resolve();
  /** On the clock of `performance.now()`. Undefined while it has a job. */
  idleSince: number | undefined;
  #jobs = 0;
  #reading: NodeJS.Timeout | undefined;

  constructor(config: LoadedConfig, bounds: Bounds, watch: HeapWatch | undefined) {
    this.#config = config;
    this.#bounds = bounds;
    this.#watch = watch;
  }

  start(): Life {
    if (this.#life) return this.#life;
    const pool = new Piscina({
      filename: createRequire(import.meta.url).resolve("#job-thread"),
      name: "run",
      workerData: this.#config,
      minThreads: 1,
      maxThreads: 1,
      concurrentTasksPerWorker: MOST_SHARING + 1,
      resourceLimits: {
        maxOldGenerationSizeMb: 2 * this.#bounds.jobMemory + SPARE_MIB,
        maxYoungGenerationSizeMb: YOUNG_MIB,
      },
      // With them, an idle thread would not see its connections close.
      atomics: "disabled",
      recordTiming: false,
    });
    const life: Life = { pool, heap: 0 };
    // A job that comes later finds the same fault, and reports it.
    pool.on("error", () => void this.stop(life));
    pool.run(undefined, { name: "warmUp" }).catch(() => {});
    this.#life = life;
    this.idleSince = performance.now();
    return life;
  }

  /** Resolves once the thread has ended, and so uses no descriptor any more. */
  async stop(life = this.#life): Promise<void> {
    if (life && life === this.#life) {
      this.#life = undefined;
      this.#stopping = Promise.all([this.#stopping, life.pool.destroy()]).then(() => {});
    }
    await this.#stopping;
  }

  #readHeap(): void {
    const life = this.#life;
    if (!life) return;
    this.#watch?.ask(life.pool.threads[0]?.threadId, (bytes) => {
      life.heap = bytes / MIB;
      if (life.heap > this.#bounds.jobMemory) void this.stop(life);
    });
  }

  #enter(): void {
    this.idleSince = undefined;
    if (this.#jobs++ === 0) this.#reading = setInterval(() => this.#readHeap(), READ_EVERY_MS);
  }

  #leave(life: Life): void {
    if (--this.#jobs > 0) return;
    clearInterval(this.#reading);
    this.idleSince = performance.now();
    // What a job leaves behind would count against the next, which may be another tenant's.
    if (life.heap > this.#bounds.jobMemory / 2) void this.stop(life);
  }

  async run(message: JobMessage): Promise<Reply> {
    const life = this.start();
    let isLate = false;
    const timer = setTimeout(() => {
      isLate = true;
      void this.stop(life);
    }, this.#bounds.jobTimeout);
    this.#enter();
    try {
      return await life.pool.run(message);
    } catch (error) {
      const wasStopped = life !== this.#life;
      await this.stop(life);
      if (isLate) throw tooCostly(this.#bounds, "jobTimeout");
      if (
        life.heap > this.#bounds.jobMemory ||
        (error as { code?: string }).code === "ERR_WORKER_OUT_OF_MEMORY"
      )
        throw tooCostly(this.#bounds, "jobMemory");
      if (!wasStopped) throw error;
      throw new SealwrightError(
        "overloaded",
        "A job was stopped with its thread, by a shutdown or for another job of its tenant's.",
      );
    } finally {
      clearTimeout(timer);
      this.#leave(life);
    }
  }
}
