import type { IssuerSource } from "../../../ports/issuer-source.ts";
import type { Http } from "./http.ts";

/** Room for a PKCS#7 bundle of some hundred cross-certificates. */
const MAX_BYTES = 1 << 20;

export const httpIssuers = (http: Http): IssuerSource => ({
  async fetch(url, timeoutMs) {
    const { status, body } = await http.fetch({ url, timeoutMs, maxBytes: MAX_BYTES });
    if (status !== 200) throw new Error(`it answered with HTTP ${status}`);
    return body;
  },
});
