import { concat } from "../../../domain/basics/bytes/bytes.ts";
import { type Http, HttpFailure, secondsToWait } from "./http.ts";

async function readBody({ body }: Response, maxBytes: number): Promise<Uint8Array> {
  const reader = body?.getReader();
  const chunks: Uint8Array[] = [];
  for (let size = 0, next = await reader?.read(); next && !next.done; next = await reader?.read()) {
    size += next.value.length;
    if (size > maxBytes) throw new HttpFailure("too_large", `its answer is larger than ${maxBytes} bytes`);
    chunks.push(next.value);
  }
  return concat(chunks);
}

/** HTTP through the runtime's own `fetch`, bounded in time and size. */
export const fetchHttp: Http = {
  async fetch({
    url,
    method = "GET",
    headers = {},
    body,
    redirects = true,
    timeoutMs,
    maxBytes,
    signal: outer,
  }) {
    if (!/^https?:/i.test(url)) throw new HttpFailure("network", "its address is not an HTTP one");
    const controller = new AbortController();
    const abort = () => controller.abort();
    const timer = setTimeout(abort, timeoutMs);
    outer?.addEventListener("abort", abort);
    try {
      const redirect = redirects ? "follow" : "manual";
      const response = await fetch(url, {
        method,
        headers,
        body: (body as BodyInit) ?? null,
        redirect,
        signal: controller.signal,
      });
      return {
        status: response.status,
        retryAfter: secondsToWait(response.headers.get("retry-after")),
        body: await readBody(response, maxBytes),
      };
    } catch (error) {
      if (error instanceof HttpFailure) throw error;
      if (controller.signal.aborted) throw new HttpFailure("timeout", `it did not answer in ${timeoutMs} ms`);
      throw new HttpFailure("network", "it could not be reached, or does not allow this page's origin");
    } finally {
      clearTimeout(timer);
      outer?.removeEventListener("abort", abort);
      abort();
    }
  },
};
