import { availableParallelism } from "node:os";
import type { AllParts } from "../../../../app/use-cases/parts.ts";
import {
  type JobInput,
  type JobName,
  type JobResult,
  type JobRunner,
  runJob,
} from "../../../../app/use-cases/service/jobs.ts";
import { Turns } from "../../../../app/use-cases/service/turns.ts";
import { type ByteSource, readAll } from "../../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { type FileSource, WHOLE_BYTES } from "../../../out/files/file-source.ts";
import { HeapWatch } from "./heap-watch.ts";
import { pack, type Reply, type Shared, unpack } from "./messages.ts";
import { ResultFiles } from "./result-files.ts";
import { Thread } from "./thread.ts";
import { configForThreads } from "./thread-config.ts";

const IDLE_MS = 60_000;
/** One for whoever is at work, and one that is ready for the next tenant. */
const KEPT_THREADS = 2;
/** A job on less than this gets its result back in memory, and may share a thread. */
const SMALL_BYTES = WHOLE_BYTES / 2;

/** On Deno a descriptor belongs to one thread, so large files travel as bytes too. */
const SHARES_FILES = !("Deno" in globalThis);

/** What the jobs of one request have in common. */
export interface JobScope {
  readonly tenant: string;
  readonly spoolFolder: string;
  readonly cleanups: (() => void)[];
  onWarning(message: string): void;
}

type Scope = JobScope & { readonly results: ResultFiles };

export interface JobPool {
  runnerFor(scope: JobScope): JobRunner;
  close(): Promise<void>;
}

/** What is not spooled is in memory already, and is copied to the thread. */
const share = (source: Pick<FileSource, keyof ByteSource | "descriptor">): Shared =>
  (SHARES_FILES ? source.descriptor : undefined) ?? readAll(source);

class ThreadPool implements JobPool {
  readonly #parts: AllParts;
  readonly #threads: Thread[];
  readonly #turns: Turns;
  readonly #watch: HeapWatch | undefined;
  readonly #retiring = setInterval(() => this.#retireIdle(), IDLE_MS).unref();
  #isClosed = false;

  constructor(parts: AllParts, count: number, watch: HeapWatch | undefined) {
    const { jobTimeout = 120_000, jobMemory = 1024 } = parts.config.service ?? {};
    const loaded = configForThreads(parts);
    this.#parts = parts;
    this.#threads = Array.from({ length: count }, () => new Thread(loaded, { jobTimeout, jobMemory }, watch));
    this.#watch = watch;
    this.#turns = new Turns(count, availableParallelism());
    this.#threads[0]?.start();
  }

  #retireIdle(): void {
    for (const thread of this.#threads.slice(KEPT_THREADS))
      if (performance.now() - (thread.idleSince ?? Infinity) > IDLE_MS) void thread.stop();
  }

  async #send(scope: Scope, name: JobName, input: unknown, waits: boolean): Promise<Reply> {
    const { value, sources } = pack(input);
    scope.results.keepOnly(sources);
    const isSmall = sources.reduce((sum, { size }) => sum + size, 0) <= SMALL_BYTES;
    const { unwritten } = await this.#parts.platform.trustLists();
    const turn = await this.#turns.take(scope.tenant, waits && isSmall);
    try {
      // A job that waited for its turn would otherwise start a thread again.
      if (this.#isClosed)
        throw new SealwrightError("overloaded", "The service stopped before this job began.");
      const output = isSmall || !SHARES_FILES ? undefined : scope.results.create();
      // So that the next tenant need not wait for a thread to start.
      this.#threads[this.#turns.nextFree ?? -1]?.start();
      return await (this.#threads[turn.index] as Thread).run({
        name,
        input: { value, sources: sources.map(share) },
        output,
        unwritten,
      });
    } finally {
      turn.end();
    }
  }

  async #outcomeOf({ outcome, warnings, notices, entries }: Reply, scope: Scope): Promise<unknown> {
    const { audit, warn } = this.#parts;
    for (const notice of notices) warn(notice);
    for (const warning of warnings) scope.onWarning(warning);
    const recording = Promise.all(entries.map((payload) => audit?.append(payload)));
    if ("result" in outcome)
      return recording.then(() => unpack(outcome.result, (descriptor) => scope.results.sourceOf(descriptor)));
    await recording.catch(() => warn("A failed job could not be recorded in the audit log."));
    const { code, message, details, cause } = outcome.failure;
    throw new SealwrightError(code, message, details, { cause });
  }

  runnerFor(given: JobScope): JobRunner {
    const scope = { ...given, results: new ResultFiles(given.spoolFolder) };
    scope.cleanups.push(() => scope.results.keepOnly([]));
    return {
      run: async <Name extends JobName>(name: Name, input: JobInput<Name>, waits = false) =>
        (await this.#outcomeOf(await this.#send(scope, name, input, waits), scope)) as JobResult<Name>,
    };
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearInterval(this.#retiring);
    await Promise.all(this.#threads.map((thread) => thread.stop()));
    this.#watch?.close();
  }
}

export async function openJobPool(parts: AllParts): Promise<JobPool> {
  const { threads = Math.max(8, 2 * availableParallelism() + 2) } = parts.config.service ?? {};
  if (threads === 0) return onThisThread(parts);
  const watch = await HeapWatch.open();
  if (!watch) parts.warn("This runtime cannot read a thread's heap, so service.jobMemory is not enforced.");
  return new ThreadPool(parts, threads, watch);
}

function onThisThread(parts: AllParts): JobPool {
  return {
    runnerFor: ({ onWarning }) => ({ run: (name, input) => runJob(parts, name, input, onWarning) }),
    async close() {},
  };
}
