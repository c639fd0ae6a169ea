import type { TsaConfig } from "../../../app/config/types.ts";
import { requireSecret } from "../../../app/config/values.ts";
import { utf8 } from "../../../domain/basics/bytes/bytes.ts";
import { toBase64 } from "../../../domain/basics/bytes/encodings.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { Surroundings } from "../../../ports/surroundings.ts";
import type { TimestampAuthority } from "../../../ports/timestamp-authority.ts";
import type { Http } from "./http.ts";
import { HttpFailure } from "./http.ts";

const MAX_REPLY_BYTES = 1 << 20;

/** A fallback run by someone else never sees the first TSA's credentials. */
function authorization(
  url: URL,
  { auth, url: primary = "" }: TsaConfig,
  files: Surroundings,
): Record<string, string> {
  if (!auth || url.origin !== new URL(primary).origin) return {};
  if ("bearer" in auth)
    return { authorization: `Bearer ${requireSecret(auth.bearer, files, ["tsa", "auth", "bearer"]).trim()}` };
  const password = requireSecret(auth.password, files, ["tsa", "auth", "password"]);
  return { authorization: `Basic ${toBase64(utf8(`${auth.username}:${password}`))}` };
}

/** RFC 3161 §3.4. */
export function httpTsa(
  http: Http,
  address: string,
  config: TsaConfig,
  files: Surroundings,
): TimestampAuthority {
  const url = new URL(address);
  const { host } = url;
  const failed = (
    problem: string,
    details: Record<string, unknown>,
    code: "bt_failed" | "tsa_timeout" = "bt_failed",
  ) => new SealwrightError(code, `No timestamp from the TSA at ${host}: ${problem}.`, { host, ...details });
  return {
    async request(body) {
      const headers = { "content-type": "application/timestamp-query", ...authorization(url, config, files) };
      const request = {
        url: address,
        method: "POST",
        headers,
        body,
        timeoutMs: config.timeout ?? 10_000,
        maxBytes: MAX_REPLY_BYTES,
      };
      const { status, body: reply } = await http.fetch(request).catch((error: unknown) => {
        if (!(error instanceof HttpFailure)) throw error;
        const details = {
          reason: "tsa_http",
          transient: error.reason === "timeout" || error.reason === "network",
        };
        if (error.reason === "timeout")
          throw failed(
            `${error.message}. Raise tsa.timeout, or add tsa.fallbackUrls`,
            details,
            "tsa_timeout",
          );
        throw failed(
          `${error.message}. Check tsa.url and the network; for a development config, run "sealwright dev-pki serve"`,
          details,
        );
      });
      if (status === 200) return reply;
      const remedy =
        status === 401 || status === 403 ? "Check tsa.auth" : "Check tsa.url, or try again later";
      throw failed(`it answered HTTP ${status}. ${remedy}`, {
        reason: "tsa_http_status",
        status,
        transient: status >= 500 || status === 429,
      });
    },
  };
}
