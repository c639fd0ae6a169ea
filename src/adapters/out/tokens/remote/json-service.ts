import { configError } from "../../../../app/config/config-error.ts";
import type { Credential } from "../../../../app/config/provider-types.ts";
import { utf8 } from "../../../../domain/basics/bytes/bytes.ts";
import { decodeText } from "../../../../domain/basics/bytes/text.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { isRecord, parseJson } from "../../../../domain/basics/json.ts";
import { DEFAULT_LIMITS } from "../../../../domain/basics/limits.ts";
import { type Http, HttpFailure } from "../../network/http.ts";
import type { SlotSurroundings } from "../held/secrets.ts";
import { valueOfCredential } from "../held/secrets.ts";
import { failure, unexpected } from "./failures.ts";

const MOST_ANSWER_BYTES = 4 << 20;
/** The caller's signal is the real bound. */
const LONGEST_CALL_MS = 3_600_000;
/** CSC's calls that spend a PIN's try, a one-time code or an authorization. */
const SPENDING =
  /^(?:credentials\/(?:authorize|sendOTP|getChallenge|extendTransaction)|signatures\/signHash)$/;

export type JsonCall = (
  path: string,
  body: object | undefined,
  signal: AbortSignal,
) => Promise<Record<string, unknown>>;

interface JsonService {
  readonly name: string;
  readonly url: string;
  readonly token: Credential;
  headers(token: string): Record<string, string>;
}

/** A GET, or with a body a POST. Redirects are not followed, since they would take the token along. */
export function jsonCalls(
  { name, url, token, headers }: JsonService,
  http: Http,
  surroundings: SlotSurroundings,
): JsonCall {
  const { protocol, hostname } = new URL(url);
  const path = ["slots", surroundings.name, "provider"];
  if (protocol !== "https:" && !["127.0.0.1", "localhost", "[::1]"].includes(hostname))
    throw configError([...path, "url"], "must be https, since the token would travel in the clear");
  return async (route, body, signal) => {
    const secret = (await valueOfCredential(token, surroundings.files, [...path, "token"])).trim();
    const request = {
      url: `${url.replace(/\/+$/, "")}/${route}`,
      method: body ? "POST" : "GET",
      headers: { ...headers(secret), ...(body && { "content-type": "application/json" }) },
      body: body && utf8(JSON.stringify(body)),
      redirects: false,
      repeatable: !SPENDING.test(route),
      directOnLoopback: true,
      timeoutMs: LONGEST_CALL_MS,
      maxBytes: MOST_ANSWER_BYTES,
      signal,
    };
    const {
      status,
      body: bytes,
      retryAfter,
    } = await http.fetch(request).catch((error: unknown) => {
      if (!(error instanceof HttpFailure)) throw error;
      throw new SealwrightError(
        "remote_failed",
        `${name} at ${hostname} failed: ${error.message}. Check the provider's url and the network.`,
      );
    });
    const answer = parseJson(decodeText(bytes), DEFAULT_LIMITS);
    if (status === 204) return {};
    if (status !== 200)
      throw failure(name, {
        status,
        retryAfter,
        name: isRecord(answer) && typeof answer.error === "string" ? answer.error : undefined,
      });
    if (isRecord(answer)) return answer;
    throw unexpected(name, "did not answer with JSON");
  };
}

export const recordAt = (value: unknown): Record<string, unknown> => (isRecord(value) ? value : {});
export const listAt = (value: unknown): readonly unknown[] => (Array.isArray(value) ? value : []);
