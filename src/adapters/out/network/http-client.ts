import type { Agent, IncomingMessage } from "node:http";
import { errnoOf } from "../files/file-errors.ts";
import type { HttpRequest, HttpResponse } from "./http.ts";
import { HttpFailure, secondsToWait } from "./http.ts";

const MAX_REDIRECTS = 3;
const REDIRECTS = [301, 302, 303, 307, 308];

async function readBody(response: IncomingMessage, maxBytes: number): Promise<Uint8Array> {
  const tooLarge = () => {
    response.destroy();
    return new HttpFailure("too_large", `its answer is larger than ${maxBytes} bytes`);
  };
  const declared = Number(response.headers["content-length"]);
  if (declared > maxBytes) throw tooLarge();
  // One allocation when the length is known: a CRL can be a hundred megabytes.
  let body = new Uint8Array(declared >= 0 ? declared : 16_384);
  let size = 0;
  for await (const chunk of response as AsyncIterable<Uint8Array>) {
    if (size + chunk.length > maxBytes) throw tooLarge();
    if (size + chunk.length > body.length) {
      const grown = new Uint8Array(Math.min(2 * (size + chunk.length), maxBytes));
      grown.set(body);
      body = grown;
    }
    body.set(chunk, size);
    size += chunk.length;
  }
  return body.subarray(0, size);
}

/** HTTP for TSAs, CRLs, OCSP and trust lists, bounded in time, size and redirects. */
export class HttpClient {
  readonly #proxy: () => string | undefined;
  readonly #agents = new Map<string, Promise<Agent>>();

  constructor(proxy: () => string | undefined) {
    this.#proxy = proxy;
  }

  async #newAgent(secure: boolean, proxy: string | undefined): Promise<Agent> {
    if (!proxy)
      return new (await (secure ? import("node:https") : import("node:http"))).Agent({
        keepAlive: true,
        timeout: 4000,
      });
    if (secure) return new (await import("https-proxy-agent")).HttpsProxyAgent(proxy);
    return new (await import("http-proxy-agent")).HttpProxyAgent(proxy);
  }

  async #send(
    url: URL,
    request: HttpRequest,
    signal: AbortSignal,
    proxy: string | undefined,
  ): Promise<IncomingMessage> {
    const secure = url.protocol === "https:";
    const pending = this.#agents.get(url.protocol) ?? this.#newAgent(secure, proxy);
    this.#agents.set(url.protocol, pending);
    const [agent, transport] = await Promise.all([
      pending,
      secure ? import("node:https") : import("node:http"),
    ]);
    const { method = "GET", body } = request;
    const headers = {
      "user-agent": "sealwright",
      ...request.headers,
      ...(body && { "content-length": String(body.length) }),
    };
    return new Promise((resolve, reject) => {
      const outgoing = transport.request(url, { agent, method, headers, signal }, resolve);
      outgoing.on("error", (error) => {
        // The server may have closed a kept connection just as it was reused. These requests are safe to repeat.
        if (outgoing.reusedSocket && errnoOf(error) === "ECONNRESET")
          resolve(this.#send(url, request, signal, proxy));
        else reject(error);
      });
      outgoing.end(body);
    });
  }

  async #follow(request: HttpRequest, signal: AbortSignal, proxy: string | undefined): Promise<HttpResponse> {
    let url = new URL(request.url);
    let { headers } = request;
    for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
      const response = await this.#send(url, { ...request, headers }, signal, proxy);
      const {
        statusCode: status = 0,
        headers: { location },
      } = response;
      if (!REDIRECTS.includes(status) || !location || request.redirects === false) {
        const retryAfter = secondsToWait(response.headers["retry-after"]);
        return { status, retryAfter, body: await readBody(response, request.maxBytes) };
      }
      response.destroy();
      const next = new URL(location, url);
      if (next.protocol !== "https:" && next.protocol !== url.protocol)
        throw new HttpFailure("redirect", "it redirects to an insecure address");
      if (next.origin !== url.origin)
        headers = Object.fromEntries(
          Object.entries(headers ?? {}).filter(([name]) => name !== "authorization"),
        );
      url = next;
    }
    throw new HttpFailure("redirect", "it redirects too many times");
  }

  async fetch(request: HttpRequest): Promise<HttpResponse> {
    const proxy = this.#proxy();
    const controller = new AbortController();
    const stop = () => controller.abort();
    const timer = setTimeout(stop, request.timeoutMs);
    request.signal?.addEventListener("abort", stop, { once: true });
    try {
      return await this.#follow(request, controller.signal, proxy);
    } catch (error) {
      if (error instanceof HttpFailure) throw error;
      if (controller.signal.aborted)
        throw new HttpFailure("timeout", `it did not answer within ${request.timeoutMs} ms`);
      throw new HttpFailure("network", `it could not be reached (${errnoOf(error) ?? "network error"})`);
    } finally {
      clearTimeout(timer);
      request.signal?.removeEventListener("abort", stop);
    }
  }

  async close(): Promise<void> {
    for (const agent of this.#agents.values()) (await agent.catch(() => undefined))?.destroy();
    this.#agents.clear();
  }
}
