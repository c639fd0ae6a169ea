import type { Agent, IncomingMessage } from "node:http";
import { isIP } from "node:net";
import type { PeerCertificate } from "node:tls";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { errnoOf } from "../files/file-errors.ts";
import { connectionFailure, proxyRefusal, routeOf } from "./connection-failure.ts";
import type { HttpRequest, HttpResponse } from "./http.ts";
import { HttpFailure, secondsToWait } from "./http.ts";
import { bareHost, isLoopback, type ProxyRule } from "./proxy.ts";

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

/** One request with its redirects. `proxy` is that of the latest hop. */
interface Exchange {
  readonly signal: AbortSignal;
  proxy?: URL | undefined;
}

/** Its connection is not kept, and the signal ends it even while the proxy has yet to answer. */
async function proxyOptions(url: URL, proxy: URL, signal: AbortSignal) {
  if (url.protocol !== "https:")
    return { agent: new (await import("http-proxy-agent")).HttpProxyAgent(proxy, { signal }) };
  const agent = new (await import("https-proxy-agent")).HttpsProxyAgent(proxy, { signal });
  const host = bareHost(url.hostname);
  if (!isIP(host)) return { agent };
  // The agent would check the certificate of a numeric address against the proxy's name.
  const { checkServerIdentity } = await import("node:tls");
  return {
    agent,
    checkServerIdentity: (_: string, peer: PeerCertificate) => checkServerIdentity(host, peer),
  };
}

function withoutCredentials({ headers = {}, ...request }: HttpRequest): HttpRequest {
  const kept = Object.entries(headers).filter(([name]) => name !== "authorization");
  return { ...request, headers: Object.fromEntries(kept), identity: undefined };
}

/** HTTP for everything but the native host's transfers, bounded in time, size and redirects. */
export class HttpClient {
  readonly #proxyFor: ProxyRule;
  readonly #agents = new Map<string, Agent>();

  constructor(proxyFor: ProxyRule) {
    this.#proxyFor = proxyFor;
  }

  #directOptions({ protocol }: URL, OwnAgent: typeof Agent) {
    const agent = this.#agents.get(protocol) ?? new OwnAgent({ keepAlive: true, timeout: 4000 });
    this.#agents.set(protocol, agent);
    return { agent };
  }

  async #send(url: URL, request: HttpRequest, exchange: Exchange): Promise<IncomingMessage> {
    const { signal, proxy } = exchange;
    const { method = "GET", body, identity, repeatable = true } = request;
    const transport = await (url.protocol === "https:" ? import("node:https") : import("node:http"));
    // What cannot be repeated gets a new connection, which the server cannot have closed already.
    const direct = () => (repeatable ? this.#directOptions(url, transport.Agent) : { agent: false });
    const route = proxy ? await proxyOptions(url, proxy, signal) : direct();
    const headers = {
      "user-agent": "sealwright",
      ...request.headers,
      ...(body && { "content-length": String(body.length) }),
    };
    return new Promise((resolve, reject) => {
      const outgoing = transport.request(url, { ...route, ...identity, method, headers, signal }, resolve);
      // The agent would pass off the proxy's refusal, even a redirect, as the answer of the server behind TLS.
      outgoing.on("proxyConnect", ({ statusCode }: { statusCode: number }) => {
        if (proxy && statusCode !== 200) reject(proxyRefusal(proxy, statusCode));
      });
      outgoing.on("error", (error) => {
        // The server may have closed a kept connection just as it was reused.
        if (repeatable && outgoing.reusedSocket && errnoOf(error) === "ECONNRESET")
          resolve(this.#send(url, request, exchange));
        else reject(error);
      });
      outgoing.end(body);
    });
  }

  async #follow(first: HttpRequest, exchange: Exchange): Promise<HttpResponse> {
    let request = first;
    let url = new URL(request.url);
    for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
      const staysHere = request.directOnLoopback && url.protocol === "http:" && isLoopback(url);
      exchange.proxy = staysHere ? undefined : this.#proxyFor(url);
      const response = await this.#send(url, request, exchange);
      const {
        statusCode: status = 0,
        headers: { location },
      } = response;
      if (status === 407 && exchange.proxy) {
        response.destroy();
        throw proxyRefusal(exchange.proxy, status);
      }
      if (!REDIRECTS.includes(status) || !location || request.redirects === false) {
        const retryAfter = secondsToWait(response.headers["retry-after"]);
        return { status, retryAfter, body: await readBody(response, request.maxBytes) };
      }
      response.destroy();
      const next = new URL(location, url);
      if (next.protocol !== "https:" && next.protocol !== url.protocol)
        throw new HttpFailure("redirect", "it redirects to an insecure address");
      if (next.origin !== url.origin) request = withoutCredentials(request);
      url = next;
    }
    throw new HttpFailure("redirect", "it redirects too many times");
  }

  async fetch(request: HttpRequest): Promise<HttpResponse> {
    const controller = new AbortController();
    const exchange: Exchange = { signal: controller.signal };
    const stop = () => controller.abort();
    const timer = setTimeout(stop, request.timeoutMs);
    request.signal?.addEventListener("abort", stop, { once: true });
    try {
      return await this.#follow(request, exchange);
    } catch (error) {
      if (error instanceof HttpFailure || error instanceof SealwrightError) throw error;
      if (!controller.signal.aborted) throw connectionFailure(error, exchange.proxy);
      const problem = `it did not answer within ${request.timeoutMs} ms, asked ${routeOf(exchange.proxy)}`;
      throw new HttpFailure("timeout", problem);
    } finally {
      clearTimeout(timer);
      request.signal?.removeEventListener("abort", stop);
    }
  }

  async close(): Promise<void> {
    for (const agent of this.#agents.values()) agent.destroy();
    this.#agents.clear();
  }
}
