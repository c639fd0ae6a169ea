import { fromLatin1, utf8 } from "../../../domain/basics/bytes/bytes.ts";
import { asSource, type ByteSource, readAll, sliceSource } from "../../../domain/basics/bytes/source.ts";
import type { Endpoint } from "../../../domain/rules/web-signing/endpoint.ts";
import {
  type OutputType,
  Refusal,
  type UploadResult,
  type WebErrorCode,
  type WebProgress,
  type WebResult,
} from "../../../domain/rules/web-signing/protocol.ts";
import type { Batch, Item } from "../../../domain/rules/web-signing/request.ts";
import type { Outcome } from "../../../domain/rules/web-signing/response.ts";
import { asRefusal, stopsBatch } from "./failures.ts";
import type { ItemSigner } from "./item-signer.ts";
import { type Download, TransferFailure, type Transport } from "./transport.ts";

interface BatchParts {
  readonly transport: Transport;
  /** Its reason is a {@link Refusal}. */
  readonly signal: AbortSignal;
  now(): Date;
  onProgress(progress: WebProgress): void;
  onFailure(refusal: Refusal, id: string): void;
}

/** §8.3. */
const CONTENT_TYPES: Record<OutputType, string> = {
  string: "text/plain",
  pdf: "application/pdf",
  xml: "application/xml",
  binary: "application/octet-stream",
};

const STAGES = {
  signing: { percentComplete: 0, message: "Starting signature process" },
  uploading: { percentComplete: 50, message: "Uploading signed content" },
};

/** Objects under way at once: enough to keep the token busy across a slow network. */
const CONCURRENCY = 8;
/** The upload answers that one response may carry, in all and each. */
const ANSWER_BYTES = { all: 24 << 20, each: 1 << 20 };
/** How long a stopped batch goes on telling `onError` of the objects that it gave up. */
const FAREWELL_MS = 5000;

/** Names the step at fault. Only a transfer of content ends in TIMEOUT: a callback keeps its own code. */
function failing(code: WebErrorCode, field: string, note = "") {
  return (error: unknown): never => {
    if (!(error instanceof TransferFailure)) throw error;
    const timedOut = error.timedOut && (code === "DOWNLOAD_FAILED" || code === "UPLOAD_FAILED");
    throw new Refusal(timedOut ? "TIMEOUT" : code, `${error.message} from ${field}${note}`);
  };
}

/** §5.4: base64 inside JSON, or a login page, where the PDF itself should be. */
function isWrappedPdf({ dataType }: Item, { source, contentType }: Download): boolean {
  if (dataType !== "pdf" || !/json|html/i.test(contentType)) return false;
  return !fromLatin1(readAll(sliceSource(source, 0, Math.min(source.size, 1024)))).includes("%PDF-");
}

/** Takes each object through download, signature, upload and callback, several at a time. */
export class BatchRun {
  readonly #batch: Batch;
  readonly #parts: BatchParts;
  readonly #halt = new AbortController();
  readonly #farewell = new AbortController();

  constructor(batch: Batch, parts: BatchParts) {
    this.#batch = batch;
    this.#parts = parts;
  }

  /** The outcomes, in the request's order. */
  async run(sign: ItemSigner): Promise<Outcome[]> {
    const { signal, onProgress } = this.#parts;
    const queue = this.#batch.items.entries();
    const outcomes: Outcome[] = [];
    const progress = { done: 0, failed: 0, total: this.#batch.items.length };
    let timer: ReturnType<typeof setTimeout> | undefined;
    const stop = () => this.#halt.abort(signal.reason);
    const work = async () => {
      for (const [index, item] of queue) {
        const outcome = await this.#settle(item, sign);
        outcomes[index] = outcome;
        progress.done++;
        if (outcome.error) progress.failed++;
        onProgress({ ...progress });
      }
    };
    this.#halt.signal.addEventListener("abort", () => {
      timer = setTimeout(() => this.#farewell.abort(), FAREWELL_MS);
    });
    signal.throwIfAborted();
    signal.addEventListener("abort", stop);
    onProgress({ ...progress });
    await Promise.all(Array.from({ length: CONCURRENCY }, work));
    signal.removeEventListener("abort", stop);
    clearTimeout(timer);
    return outcomes;
  }

  /** Tells `onError` of each object that the batch could not begin, for as long as a farewell lasts. */
  async abandon(refusal: Refusal): Promise<void> {
    const signal = AbortSignal.any([this.#parts.signal, this.#farewell.signal]);
    const timer = setTimeout(() => this.#farewell.abort(), FAREWELL_MS);
    const queue = this.#batch.items.values();
    const work = async () => {
      for (const item of queue) if (!signal.aborted) await this.#tellError(item, refusal, signal);
    };
    await Promise.all(Array.from({ length: CONCURRENCY }, work));
    clearTimeout(timer);
  }

  #timestamp(): string {
    return this.#parts
      .now()
      .toISOString()
      .replace(/\.\d+Z$/, "Z");
  }

  /** §8.5. */
  async #notify(endpoint: Endpoint, { id }: Item, payload: object, signal?: AbortSignal): Promise<void> {
    const { requestId, metadata } = this.#batch;
    const body = asSource(utf8(JSON.stringify({ objectId: id, requestId, ...payload, metadata })));
    await this.#parts.transport.send(endpoint, {
      body,
      contentType: "application/json",
      keepBytes: 0,
      signal,
    });
  }

  /** §8.6: a progress endpoint that refuses stops its object. */
  async #report(item: Item, status: keyof typeof STAGES, signal: AbortSignal): Promise<void> {
    if (!item.progress) return;
    await this.#notify(item.progress, item, { status, ...STAGES[status] }, signal).catch(
      failing("PROGRESS_ENDPOINT_FAILED", "callbacks.progress"),
    );
  }

  async #fetch({ content }: Item, signal: AbortSignal): Promise<Download> {
    if (typeof content === "string")
      return { source: asSource(utf8(content)), contentType: "", release: async () => {} };
    return this.#parts.transport.download(content, signal).catch(failing("DOWNLOAD_FAILED", "downloadUrl"));
  }

  /** An upload that has begun is left to finish even after a cancel, so that its outcome is known. */
  #upload({ upload, output }: Item, body: ByteSource): Promise<UploadResult> {
    const keepBytes = Math.min(ANSWER_BYTES.each, Math.floor(ANSWER_BYTES.all / this.#batch.items.length));
    return this.#parts.transport
      .send(upload, { body, contentType: CONTENT_TYPES[output], keepBytes })
      .catch(failing("UPLOAD_FAILED", "uploadUrl"));
  }

  async #deliver(item: Item, sign: ItemSigner): Promise<UploadResult> {
    // A signal of its own, since Node warns of a leak when many listen to one.
    const signal = AbortSignal.any([this.#halt.signal]);
    signal.throwIfAborted();
    const download = await this.#fetch(item, signal);
    try {
      if (isWrappedPdf(item, download))
        throw new Refusal("DOWNLOAD_FAILED", "JSON or HTML, and not the PDF's raw bytes, from downloadUrl");
      await this.#report(item, "signing", signal);
      const signed = await sign(item, download.source, signal);
      await this.#report(item, "uploading", signal);
      signal.throwIfAborted();
      return await this.#upload(item, signed);
    } finally {
      await download.release();
    }
  }

  async #settle(item: Item, sign: ItemSigner): Promise<Outcome> {
    let uploadResult: UploadResult;
    try {
      uploadResult = await this.#deliver(item, sign);
    } catch (error) {
      if (stopsBatch(error)) this.#halt.abort(asRefusal(error));
      const interrupted = asRefusal(error).code === "CANCELLED_BY_USER" && this.#halt.signal.aborted;
      return this.#fail(item, interrupted ? this.#halt.signal.reason : error);
    }
    const timestamp = this.#timestamp();
    const result = (status: WebResult["status"]): WebResult => ({
      id: item.id,
      status,
      uploadResult,
      callbackResult: { status: status === "ok" ? "sent" : "failed", endpoint: "onSuccess", timestamp },
    });
    try {
      const payload = { status: "completed", uploadResult, timestamp };
      await this.#notify(item.onSuccess, item, payload).catch(
        failing("CALLBACK_FAILED", "callbacks.onSuccess", ". The signed content was uploaded."),
      );
      return { result: result("ok") };
    } catch (error) {
      return { result: result("error"), ...(await this.#fail(item, error)) };
    }
  }

  /** The first failure is the one reported, even when `onError` then fails too. */
  async #fail(item: Item, cause: unknown): Promise<Outcome> {
    const refusal = asRefusal(cause);
    const { code, message } = refusal;
    this.#parts.onFailure(refusal, item.id);
    await this.#tellError(item, refusal, this.#farewell.signal);
    return { error: { id: item.id, code, message } };
  }

  async #tellError(item: Item, { code, message }: Refusal, signal: AbortSignal): Promise<void> {
    const payload = { status: "failed", error: { code, message }, timestamp: this.#timestamp() };
    await this.#notify(item.onError, item, payload, signal)
      .catch(failing("CALLBACK_FAILED", "callbacks.onError"))
      .catch((error: unknown) => signal.aborted || this.#parts.onFailure(asRefusal(error), item.id));
  }
}
