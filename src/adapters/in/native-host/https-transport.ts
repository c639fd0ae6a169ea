import type { ClientRequest, Agent as HttpAgent, IncomingMessage } from "node:http";
import { Agent, request } from "node:https";
import { pipeline, type Readable, type Transform } from "node:stream";
import { createBrotliDecompress, createUnzip } from "node:zlib";
import {
  type Delivery,
  type Download,
  TransferFailure,
  type Transport,
} from "../../../app/use-cases/web-signing/transport.ts";
import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import type { Endpoint } from "../../../domain/rules/web-signing/endpoint.ts";
import type { UploadResult } from "../../../domain/rules/web-signing/protocol.ts";
import { errnoOf } from "../../out/files/file-errors.ts";
import { spool } from "./spool.ts";

export interface TransportLimits {
  /** How long a server may stay silent. A whole transfer may take {@link PATIENCE} times as long. */
  readonly timeoutMs: number;
  readonly maxDownloadBytes: number;
}

type ProxyAgents = (url: string) => Promise<HttpAgent | undefined>;

const PATIENCE = 30;
const MAX_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];
const WRITE_BYTES = 256 << 10;
/** Shorter than servers keep an idle connection, since an upload on one that has just closed is lost. */
const KEEP_ALIVE_MS = 1500;

const DECODERS = new Map<string, () => Transform>([
  ["gzip", createUnzip],
  ["x-gzip", createUnzip],
  ["deflate", createUnzip],
  ["br", createBrotliDecompress],
]);

/** Object stores send what they hold compressed whatever is asked for, and it is the content that is signed. */
function decoded(response: IncomingMessage): Readable {
  const encoding = response.headers["content-encoding"]?.toLowerCase() ?? "";
  const decoder = DECODERS.get(encoding);
  if (decoder) return pipeline(response, decoder(), () => {});
  if (encoding !== "zstd" && encoding !== "compress" && !encoding.includes(",")) return response;
  response.destroy();
  throw new TransferFailure("An unsupported Content-Encoding");
}

function requireSuccess(response: IncomingMessage, except: readonly number[] = []): number {
  const { statusCode = 0 } = response;
  if (statusCode >= 200 && statusCode < 300 && !except.includes(statusCode)) return statusCode;
  response.destroy();
  throw new TransferFailure(`HTTP ${statusCode}`);
}

/** Node's own messages name hosts and addresses, so only the code is passed on. */
function asFailure(error: unknown): TransferFailure {
  if (error instanceof TransferFailure) return error;
  const code = errnoOf(error) ?? "network error";
  const isTrust = /CERT|VERIFY_LEAF/.test(code);
  return new TransferFailure(`${isTrust ? "An untrusted TLS certificate" : "No complete answer"} (${code})`);
}

/** A source's chunk is valid only until the next is asked for, so each is flushed first. */
async function writeBody(outgoing: ClientRequest, body: ByteSource): Promise<void> {
  if (body.size <= WRITE_BYTES) return void outgoing.end(body.read(0, body.size));
  const closed = new Promise((resolve) => outgoing.once("close", resolve));
  for await (const chunk of body.chunks(0, body.size)) {
    if (outgoing.destroyed) return;
    await Promise.race([closed, new Promise((flushed) => outgoing.write(chunk, flushed))]);
  }
  outgoing.end();
}

/** The status has already said that the content arrived, so an answer that breaks off is only shorter. */
async function readAnswer(response: IncomingMessage, keepBytes: number): Promise<string> {
  const pieces: Uint8Array[] = [];
  let size = 0;
  try {
    for await (const chunk of decoded(response) as AsyncIterable<Uint8Array>) {
      pieces.push(chunk);
      size += chunk.length;
      if (size > Math.max(keepBytes, WRITE_BYTES)) break;
    }
  } catch {}
  return new TextDecoder().decode(Buffer.concat(pieces).subarray(0, keepBytes), { stream: size > keepBytes });
}

/** §14.1: HTTPS only, and always with the certificate checked. */
export class HttpsTransport implements Transport {
  readonly #limits: TransportLimits;
  readonly #agent = new Agent({ keepAlive: true, timeout: KEEP_ALIVE_MS });
  readonly #proxyFor: ProxyAgents;

  constructor(limits: TransportLimits, proxyFor: ProxyAgents) {
    this.#limits = limits;
    this.#proxyFor = proxyFor;
  }

  /** Runs one exchange under its deadlines. */
  async #bounded<T>(
    signal: AbortSignal | undefined,
    exchange: (controller: AbortController) => Promise<T>,
  ): Promise<T> {
    signal?.throwIfAborted();
    const controller = new AbortController();
    const stop = () => controller.abort(signal?.reason);
    const overdue = () => controller.abort(new TransferFailure("Too slow a transfer", true));
    const timer = setTimeout(overdue, this.#limits.timeoutMs * PATIENCE);
    signal?.addEventListener("abort", stop);
    try {
      return await exchange(controller);
    } catch (error) {
      throw controller.signal.aborted ? controller.signal.reason : asFailure(error);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", stop);
    }
  }

  async #request(to: Endpoint, controller: AbortController, body?: ByteSource): Promise<IncomingMessage> {
    const { timeoutMs } = this.#limits;
    const { signal } = controller;
    const headers = { "User-Agent": "sealwright", ...to.headers, "Accept-Encoding": "identity" };
    const agent = (await this.#proxyFor(to.url)) ?? this.#agent;
    const options = { agent, method: to.method, headers, signal, timeout: timeoutMs };
    return new Promise((resolve, reject) => {
      let answered = false;
      // Stated, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off.
      const outgoing = request(to.url, { ...options, rejectUnauthorized: true }, (response) => {
        answered = true;
        resolve(response);
      });
      outgoing.on("timeout", () =>
        controller.abort(new TransferFailure(`No answer in ${timeoutMs / 1000} s`, true)),
      );
      outgoing.on("error", (error) => {
        // The server may have closed a kept connection just as it was reused. Only a GET is safe to repeat.
        const wasStale = !answered && outgoing.reusedSocket && errnoOf(error) === "ECONNRESET";
        if (wasStale && to.method === "GET") resolve(this.#request(to, controller));
        else reject(error);
      });
      if (body) writeBody(outgoing, body).catch((error: Error) => outgoing.destroy(error));
      else outgoing.end();
    });
  }

  async #follow(from: Endpoint, controller: AbortController): Promise<IncomingMessage> {
    let at = from;
    for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
      const response = await this.#request(at, controller);
      const { statusCode = 0, headers } = response;
      if (!REDIRECTS.includes(statusCode) || !headers.location) return response;
      response.destroy();
      const next = new URL(headers.location, at.url);
      if (next.protocol !== "https:") throw new TransferFailure("A redirect that is not HTTPS");
      at = {
        url: next.href,
        method: statusCode < 307 ? "GET" : at.method,
        headers: next.origin === new URL(at.url).origin ? at.headers : {},
      };
    }
    throw new TransferFailure("Too many redirects");
  }

  download(from: Endpoint, signal: AbortSignal): Promise<Download> {
    const { maxDownloadBytes } = this.#limits;
    return this.#bounded(signal, async (controller) => {
      const response = await this.#follow(from, controller);
      // These answers hold none of the document, or only a part.
      requireSuccess(response, [202, 204, 205, 206]);
      if (Number(response.headers["content-length"]) > maxDownloadBytes) {
        response.destroy();
        throw new TransferFailure(`More than ${maxDownloadBytes} bytes`);
      }
      const content = await spool(decoded(response), maxDownloadBytes);
      // A body without a length ends, as if whole, when its connection is dropped.
      if (controller.signal.aborted) await content.release();
      controller.signal.throwIfAborted();
      return { ...content, contentType: response.headers["content-type"] ?? "" };
    });
  }

  send(to: Endpoint, { body, contentType, keepBytes, signal }: Delivery): Promise<UploadResult> {
    const headers = { ...to.headers, "Content-Type": contentType, "Content-Length": String(body.size) };
    return this.#bounded(signal, async (controller) => {
      const response = await this.#request({ ...to, headers }, controller, body);
      return { statusCode: requireSuccess(response), responseBody: await readAnswer(response, keepBytes) };
    });
  }

  close(): void {
    this.#agent.destroy();
  }
}
