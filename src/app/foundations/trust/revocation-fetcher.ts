import { hasCode, SealwrightError } from "../../../domain/basics/errors/error.ts";
import { once } from "../../../domain/basics/once.ts";
import { type Crl, parseCrls } from "../../../domain/pki/revocation/crl.ts";
import {
  echoesNonce,
  type OcspResponse,
  ocspRequest,
  parseOcspResponse,
} from "../../../domain/pki/revocation/ocsp.ts";
import type { Lifetime } from "../../../domain/pki/revocation/status.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import type { RevocationSource } from "../../../ports/revocation-source.ts";
import type { Settings } from "../settings.ts";
import { FetchCache } from "./fetch-cache.ts";

type Needs = Settings<"config" | "platform" | "crypto" | "limits" | "now">;

export const hostOf = (url: string): string => (URL.canParse(url) ? new URL(url).host : "an invalid URL");

export function invalidAnswer(url: string, problem: string, remedy = "Report it to the CA"): SealwrightError {
  const message = `The revocation data from ${hostOf(url)} ${problem}. ${remedy}.`;
  return new SealwrightError("revocation_response_invalid", message, { host: hostOf(url) });
}

function parsing<T>(url: string, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    throw hasCode(error, "malformed_der", "invalid_certificate")
      ? invalidAnswer(url, "cannot be read")
      : error;
  }
}

/** How responders turn down a nonce, or its length: RFC 8954 §2.1, and those with only prepared answers (RFC 5019). */
const NONCE_REFUSALS: readonly unknown[] = ["malformedRequest", "unauthorized", 400];

/** Fetches CRLs and OCSP responses, and keeps each until its nextUpdate. Signatures are for the caller to check. */
export class RevocationFetcher {
  readonly #settings: Needs;
  readonly #source: () => Promise<RevocationSource>;
  readonly #crls: FetchCache<Crl[]>;
  readonly #responses = new FetchCache<OcspResponse>(16 * 1024 * 1024);

  constructor(settings: Needs) {
    this.#settings = settings;
    this.#source = once(() => settings.platform.revocationSource());
    this.#crls = new FetchCache(2 * settings.limits.crlBytes);
  }

  #isFresh = ({ thisUpdate, nextUpdate }: Lifetime): boolean => {
    const now = this.#settings.now().getTime();
    const maxAge = this.#settings.config.revocation?.maxAge ?? Number.POSITIVE_INFINITY;
    return nextUpdate !== undefined && now < nextUpdate.getTime() && now - thisUpdate.getTime() < maxAge;
  };

  crls(url: string): Promise<Crl[]> {
    return this.#crls.get(
      url,
      (crls) => crls.every(this.#isFresh),
      async () => {
        const bytes = await (await this.#source()).crl(url);
        return { value: parsing(url, () => parseCrls(bytes, this.#settings.limits)), bytes: bytes.length };
      },
    );
  }

  /** A kept response that was produced before `notBefore` is fetched again. */
  response(
    url: string,
    certificate: Certificate,
    issuer: Certificate,
    notBefore?: Date,
  ): Promise<OcspResponse> {
    const { crypto, config } = this.#settings;
    const requireNonce = config.revocation?.requireNonce;
    return this.#responses.get(
      `${url} ${certificate.sha256}`,
      ({ responses, producedAt }) => responses.every(this.#isFresh) && !(notBefore && producedAt < notBefore),
      async () => {
        // RFC 8954 §2.1.
        const nonce = crypto.random(32);
        const ask = (sent?: Uint8Array) => this.#ask(url, ocspRequest(certificate, issuer, sent, crypto));
        const value = await ask(nonce).catch((error: unknown) => {
          if (
            requireNonce ||
            !hasCode(error, "ocsp_unavailable") ||
            !NONCE_REFUSALS.includes(error.details.status)
          )
            throw error;
          return ask();
        });
        if (!(echoesNonce(value, nonce) ?? !requireNonce))
          throw invalidAnswer(url, "does not echo our nonce");
        return { value, bytes: value.der.length };
      },
    );
  }

  async #ask(url: string, request: Uint8Array): Promise<OcspResponse> {
    const bytes = await (await this.#source()).ocsp(url, request);
    const value = parsing(url, () => parseOcspResponse(bytes, this.#settings.limits));
    if (typeof value !== "string") return value;
    const mayBeNonce = this.#settings.config.revocation?.requireNonce && NONCE_REFUSALS.includes(value);
    const remedy = mayBeNonce ? "It may take no nonce: turn off revocation.requireNonce" : "Try again later";
    const message = `The OCSP responder ${hostOf(url)} declined (${value}). ${remedy}, or enable CRLs.`;
    throw new SealwrightError("ocsp_unavailable", message, { host: hostOf(url), status: value });
  }

  /** Drops an answer that failed its checks, so that it cannot block a good one until its nextUpdate. */
  reject(url: string, certificate: Certificate): void {
    this.#crls.delete(url);
    this.#responses.delete(`${url} ${certificate.sha256}`);
  }
}
