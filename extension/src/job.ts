import { cancelled, type WebError, type WebResponse } from "../../src/domain/rules/web-signing/protocol.ts";
import { refuse } from "../../src/domain/rules/web-signing/response.ts";
import type { Summary } from "../../src/domain/rules/web-signing/summary.ts";
import { connectHost, type HostEvents } from "./host-link.ts";
import { type FromWindow, type ToContent, tell, type View } from "./links.ts";

const WINDOW_SIZE = { width: 500, height: 620 };
const SHOWN_ERRORS = 20;

/** One request, from its window opening to its response. */
export class Job {
  /** Names the window that belongs to this request, so that an older one cannot answer for it. */
  readonly id = crypto.randomUUID();
  readonly #page: chrome.runtime.Port;
  readonly #request: unknown;
  #view: View;
  #host: ReturnType<typeof connectHost> | undefined;
  #window: chrome.runtime.Port | undefined;
  #windowId: number | undefined;
  #onEnd = () => {};

  constructor(page: chrome.runtime.Port, origin: string, request: unknown, summary: Summary) {
    this.#page = page;
    this.#request = request;
    this.#view = { stage: "searching", origin, summary };
  }

  /** Resolves when the page has its response. */
  async run(): Promise<void> {
    if (this.#view.ending) return;
    const ended = new Promise<void>((resolve) => {
      this.#onEnd = resolve;
    });
    this.#host = connectHost({
      onMessage: (message) => this.#hear(message),
      onResponse: (response) => this.#end(response),
      onLoss: (error) => this.#lose(error),
    });
    this.#host.send({ type: "sign", origin: this.#view.origin, request: this.#request });
    try {
      const url = `confirm.html#${this.id}`;
      this.#windowId = (
        await chrome.windows.create({ url, type: "popup", focused: true, ...WINDOW_SIZE })
      )?.id;
    } catch {
      this.#lose({ code: "INTERNAL_ERROR", message: "The browser could not open the confirmation window." });
    }
    await ended;
  }

  attach(window: chrome.runtime.Port): void {
    this.#window = window;
    window.onDisconnect.addListener(() => this.cancel());
    window.onMessage.addListener((message: FromWindow) => {
      if (message.type === "cancel") return this.cancel();
      if (this.#view.stage !== "asking") return;
      const { pin, choice } = message;
      const { choices, question } = this.#view;
      this.#host?.send({ type: "confirm", pin, choice });
      this.#show({ stage: "unlocking", question: choices?.[choice ?? -1] ?? question });
    });
    this.#show({});
  }

  windowClosed(windowId: number): void {
    if (windowId === this.#windowId) this.cancel();
  }

  /** What the person has agreed to goes on without its page: the backend hears of it by the callbacks. */
  pageClosed(): void {
    if (this.#view.stage === "searching" || this.#view.stage === "asking") this.cancel();
  }

  /** Once the person has agreed, only the host knows what was signed, so the response is left to it. */
  cancel(): void {
    const { stage } = this.#view;
    if (stage === "searching" || stage === "asking") this.#end(refuse(this.#request, cancelled()));
    else this.#host?.send({ type: "cancel" });
    this.#show({ stage: "cancelling" });
  }

  #show(changes: Partial<View>): void {
    if (!this.#view.ending) this.#view = { ...this.#view, ...changes };
    tell(this.#window, this.#view);
  }

  #hear(message: Parameters<HostEvents["onMessage"]>[0]): void {
    const isCancelling = this.#view.stage === "cancelling";
    if (message.type === "detail") this.#show({ detail: message.detail });
    if (message.type === "question" && !isCancelling)
      this.#show({ stage: "asking", question: message.question, choices: message.choices });
    if (message.type !== "progress") return;
    this.#show({ stage: isCancelling ? "cancelling" : "signing", progress: message.progress });
    tell<ToContent>(this.#page, message);
  }

  #lose(error: WebError): void {
    const note = this.#view.progress ? " Some documents may already have been uploaded." : "";
    this.#end(refuse(this.#request, { ...error, message: error.message + note }));
  }

  #end(response: WebResponse): void {
    if (this.#view.ending) return;
    const { results, errors = [] } = response;
    const signed = results.length;
    const ending = {
      signed,
      failed: this.#view.summary.total - signed,
      errors: errors.slice(0, SHOWN_ERRORS),
    };
    tell<ToContent>(this.#page, { type: "response", response });
    this.#show({ stage: "ended", ending });
    this.#host?.close();
    this.#onEnd();
  }
}
