import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { type Limits, limitExceeded } from "../../../domain/basics/limits.ts";
import type { RevocationSource } from "../../../ports/revocation-source.ts";
import type { Http } from "./http.ts";
import { HttpFailure, type HttpRequest } from "./http.ts";

const MAX_OCSP_BYTES = 1 << 20;

export function httpRevocation(http: Http, limits: Limits, timeoutMs: number): RevocationSource {
  async function get(code: "crl_unavailable" | "ocsp_unavailable", request: Omit<HttpRequest, "timeoutMs">) {
    const host = URL.canParse(request.url) ? new URL(request.url).host : "an invalid URL";
    const source = `The ${code === "crl_unavailable" ? "CRL server" : "OCSP responder"} at ${host}`;
    const { status, body } = await http.fetch({ ...request, timeoutMs }).catch((error: unknown) => {
      if (!(error instanceof HttpFailure)) throw error;
      if (error.reason === "too_large" && code === "crl_unavailable")
        throw limitExceeded(limits, "crlBytes", `The CRL from ${host}`);
      const slow = error.reason === "timeout";
      const remedy = slow ? "Try again, or raise revocation.timeout" : "Check the network";
      throw new SealwrightError(
        slow ? "revocation_timeout" : code,
        `${source} failed: ${error.message}. ${remedy}.`,
        { host },
      );
    });
    if (status === 200) return body;
    throw new SealwrightError(code, `${source} answered HTTP ${status}. Try again later.`, { host, status });
  }
  return {
    crl: (url) => get("crl_unavailable", { url, maxBytes: limits.crlBytes }),
    ocsp: (url, body) =>
      get("ocsp_unavailable", {
        url,
        body,
        method: "POST",
        headers: { "content-type": "application/ocsp-request" },
        maxBytes: MAX_OCSP_BYTES,
      }),
  };
}
