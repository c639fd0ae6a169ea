import type { Caller } from "../../../app/use-cases/web-signing/handle-request.ts";
import type { Answer, Asking, FromHost } from "../../../domain/rules/web-signing/messages.ts";
import { cancelled, Refusal, type WebProgress } from "../../../domain/rules/web-signing/protocol.ts";

const CONFIRM_MS = 5 * 60_000;
const PROGRESS_MS = 200;

/** One request from our extension, whose window a person attends. */
export class Dialogue implements Caller {
  readonly actor: string;
  readonly #send: (message: FromHost) => void;
  readonly #log: Caller["onFailure"];
  readonly #controller = new AbortController();
  readonly signal = this.#controller.signal;
  #answer: ((answer: Answer) => void) | undefined;
  #unreported: ReturnType<typeof setTimeout> | undefined;
  #reportedAt = Number.NEGATIVE_INFINITY;

  constructor(origin: string, send: (message: FromHost) => void, log: Caller["onFailure"]) {
    this.actor = origin;
    this.#send = send;
    this.#log = log;
  }

  readonly confirm = (asking: Asking): Promise<Answer> =>
    new Promise((resolve, reject) => {
      this.signal.throwIfAborted();
      const unanswered = new Refusal("TIMEOUT", "Nobody confirmed the request within five minutes.");
      const timer = setTimeout(() => this.#controller.abort(unanswered), CONFIRM_MS);
      const giveUp = () => {
        clearTimeout(timer);
        reject(this.signal.reason);
      };
      this.signal.addEventListener("abort", giveUp);
      this.#answer = (answer) => {
        clearTimeout(timer);
        this.signal.removeEventListener("abort", giveUp);
        resolve(answer);
      };
      this.#send({ type: "question", ...asking });
    });

  /** Counts that come in a burst are reported as their last. */
  readonly onProgress = (progress: WebProgress): void => {
    const wait = progress.done < progress.total ? this.#reportedAt + PROGRESS_MS - performance.now() : 0;
    const report = () => {
      this.#reportedAt = performance.now();
      this.#send({ type: "progress", progress });
    };
    clearTimeout(this.#unreported);
    if (wait > 0) this.#unreported = setTimeout(report, wait);
    else report();
  };

  readonly onFailure = (refusal: Refusal, id?: string): void => {
    this.#log(refusal, id);
    if (refusal.detail) this.#send({ type: "detail", detail: refusal.detail });
  };

  /** Counts only as the answer to a question that is open. */
  answer(pin: unknown, choice: unknown): void {
    this.#answer?.({
      pin: typeof pin === "string" ? pin : undefined,
      choice: typeof choice === "number" ? choice : undefined,
    });
    this.#answer = undefined;
  }

  cancel(): void {
    this.#controller.abort(cancelled());
  }
}
