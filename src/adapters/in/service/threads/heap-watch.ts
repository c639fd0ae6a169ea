// A thread's own heap limit is no bound to rely on: when one large allocation crosses it, as a growing Map's does,
// V8 ends the whole process (seen on Node 20 and 24). So that limit is set far off, and the heap is read from
// outside. The inspector can do that while the thread is busy. This session is in-process, and opens no port.

import type { Session } from "node:inspector";

const QUESTION = JSON.stringify({ id: 1, method: "Runtime.getHeapUsage" });

interface Watched {
  readonly sessionId: string;
  onReading: ((bytes: number) => void) | undefined;
}

export class HeapWatch {
  readonly #session: Session;
  /** By thread id. */
  readonly #threads = new Map<number, Watched>();

  private constructor(session: Session) {
    this.#session = session;
    session.on("NodeWorker.attachedToWorker", ({ params: { sessionId, workerInfo } }) => {
      const threadId = Number(/\d+/.exec(workerInfo.title));
      this.#threads.set(threadId, { sessionId, onReading: undefined });
    });
    session.on("NodeWorker.detachedFromWorker", ({ params }) => {
      for (const [id, { sessionId }] of this.#threads)
        if (sessionId === params.sessionId) this.#threads.delete(id);
    });
    session.on("NodeWorker.receivedMessageFromWorker", ({ params }) => {
      const thread = [...this.#threads.values()].find(({ sessionId }) => sessionId === params.sessionId);
      if (!thread) return;
      const { result } = JSON.parse(params.message) as { result?: { usedSize: number } };
      if (result) thread.onReading?.(result.usedSize);
      thread.onReading = undefined;
    });
  }

  /** Undefined where the runtime's inspector does not reach threads, as on Deno. */
  static async open(): Promise<HeapWatch | undefined> {
    let watch: HeapWatch | undefined;
    try {
      const session = new (await import("node:inspector")).Session();
      session.connect();
      watch = new HeapWatch(session);
      await new Promise<void>((resolve, reject) =>
        session.post("NodeWorker.enable", { waitForDebuggerOnStart: false }, (error) =>
          error ? reject(error) : resolve(),
        ),
      );
      return watch;
    } catch {
      watch?.close();
      return undefined;
    }
  }

  /** No answer comes for a thread that is starting or ending, or that still owes one. */
  ask(threadId: number | undefined, onReading: (bytes: number) => void): void {
    const thread = this.#threads.get(threadId ?? -1);
    if (!thread || thread.onReading) return;
    thread.onReading = onReading;
    this.#session.post("NodeWorker.sendMessageToWorker", { sessionId: thread.sessionId, message: QUESTION });
  }

  close(): void {
    this.#session.disconnect();
  }
}
