import { configError } from "../../../app/config/config-error.ts";
import type { ClientCertificate } from "../../../app/config/shared-types.ts";
import type { TsaConfig } from "../../../app/config/types.ts";
import { requireSecret } from "../../../app/config/values.ts";
import { untilAborted } from "../../../app/foundations/abort.ts";
import { utf8 } from "../../../domain/basics/bytes/bytes.ts";
import { toBase64 } from "../../../domain/basics/bytes/encodings.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { Surroundings } from "../../../ports/surroundings.ts";
import type { TimestampAuthority } from "../../../ports/timestamp-authority.ts";
import type { ClientIdentity, Http, HttpResponse } from "./http.ts";
import { HttpFailure } from "./http.ts";

const MAX_REPLY_BYTES = 1 << 20;
const DEFAULT_TIMEOUT_MS = 10_000;

type Bearer = Extract<TsaConfig["auth"], { bearer: unknown }>["bearer"];

async function bearerToken(bearer: Bearer, rejected: boolean, timeoutMs: number, files: Surroundings) {
  if (typeof bearer !== "function") return requireSecret(bearer, files, ["tsa", "auth", "bearer"]).trim();
  const failed = (problem: string, cause?: unknown) =>
    new SealwrightError(
      "bt_failed",
      `No timestamp: the function in tsa.auth.bearer ${problem}.`,
      { reason: "tsa_auth" },
      { cause },
    );
  const signal = AbortSignal.timeout(timeoutMs);
  const call = async () => bearer({ rejected, signal });
  // The function's own message is left out, since it may quote a secret.
  const token: unknown = await untilAborted(call(), signal).catch((cause: unknown) => {
    throw failed(signal.aborted ? "took longer than tsa.timeout" : "failed. See the cause", cause);
  });
  if (typeof token === "string" && /^[!-~]+$/.test(token.trim())) return token.trim();
  throw failed('must return the token alone, as text without "Bearer"');
}

async function authorization(
  { auth, timeout = DEFAULT_TIMEOUT_MS }: TsaConfig,
  rejected: boolean,
  files: Surroundings,
): Promise<Record<string, string>> {
  if (!auth) return {};
  if ("bearer" in auth)
    return { authorization: `Bearer ${await bearerToken(auth.bearer, rejected, timeout, files)}` };
  const password = requireSecret(auth.password, files, ["tsa", "auth", "password"]);
  return { authorization: `Basic ${toBase64(utf8(`${auth.username}:${password}`))}` };
}

const failed = (
  host: string,
  problem: string,
  details: object,
  code: "bt_failed" | "tsa_timeout" = "bt_failed",
) => new SealwrightError(code, `No timestamp from the TSA at ${host}: ${problem}.`, { host, ...details });

function unreached(host: string, { reason, message }: HttpFailure): SealwrightError {
  const details = { reason: "tsa_http", transient: reason === "timeout" || reason === "network" };
  if (reason === "timeout")
    return failed(host, `${message}. Raise tsa.timeout, or add tsa.fallbackUrls`, details, "tsa_timeout");
  if (reason === "tls") return failed(host, message, details);
  const remedy = 'Check tsa.url and the network; for a development config, run "sealwright dev-pki serve"';
  return failed(host, `${message}. ${remedy}`, details);
}

function refused(host: string, { status, retryAfter }: HttpResponse): SealwrightError {
  const details = { reason: "tsa_http_status", status, transient: status >= 500 || status === 429 };
  if (status === 429 || (status === 503 && retryAfter !== undefined)) {
    const wait = retryAfter === undefined ? "fewer requests" : `a pause of ${retryAfter} s`;
    const problem = `it answered HTTP ${status}, and wants ${wait}. Try again later, raise tsa.maxWait, or add tsa.fallbackUrls`;
    return failed(host, problem, { ...details, throttled: true, retryAfter });
  }
  const remedy =
    status === 401 || status === 403
      ? "Check tsa.auth and tsa.clientCertificate"
      : "Check tsa.url, or try again later";
  return failed(host, `it answered HTTP ${status}. ${remedy}`, details);
}

/** RFC 3161 §3.4. */
export function httpTsa(
  http: Http,
  url: string,
  given: TsaConfig,
  files: Surroundings,
  identityOf: (certificate: ClientCertificate) => Promise<ClientIdentity>,
): TimestampAuthority {
  const { host, origin, protocol } = new URL(url);
  // A fallback run by someone else never sees the first TSA's credentials.
  const isOwn = origin === new URL(given.url ?? url).origin;
  const config = isOwn ? given : { ...given, auth: undefined, clientCertificate: undefined };
  const { auth, clientCertificate, timeout: timeoutMs = DEFAULT_TIMEOUT_MS } = config;
  if (clientCertificate && protocol !== "https:")
    throw configError(["tsa", "clientCertificate"], "needs a url with https");

  async function post(body: Uint8Array, rejected: boolean): Promise<HttpResponse> {
    const headers = {
      "content-type": "application/timestamp-query",
      ...(await authorization(config, rejected, files)),
    };
    const identity = clientCertificate && (await identityOf(clientCertificate));
    return http
      .fetch({ url, method: "POST", headers, body, identity, timeoutMs, maxBytes: MAX_REPLY_BYTES })
      .catch((error: unknown) => {
        throw error instanceof HttpFailure ? unreached(host, error) : error;
      });
  }
  return {
    async request(query) {
      let response = await post(query, false);
      if (response.status === 401 && auth && "bearer" in auth && typeof auth.bearer === "function")
        response = await post(query, true);
      if (response.status === 200) return response.body;
      throw refused(host, response);
    },
  };
}
