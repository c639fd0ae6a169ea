// What several sections of the config are built from.

/**
 * Where a secret is kept. It is read each time that it is needed.
 *
 * @example
 * const pin: Secret = { file: "/run/secrets/pin" };
 */
export type Secret = { readonly env: string } | { readonly file: string };

/**
 * Certificates in PEM, DER or PKCS#7: a file's path, its bytes, PEM text, or a list of those.
 *
 * @example
 * const anchors: Certificates = ["root.pem", "older-root.der"];
 */
export type Certificates = string | Uint8Array | readonly (string | Uint8Array)[];

/**
 * A TLS client's key and certificate, as paths.
 *
 * @example
 * const clientCertificate: ClientCertificate = { pkcs12: "tsa-client.p12", password: { env: "TSA_P12_PASSWORD" } };
 */
export type ClientCertificate =
  | { readonly pkcs12: string; readonly password?: Secret | undefined }
  | { readonly privateKey: string; readonly chain: Certificates; readonly password?: Secret | undefined };

/**
 * An RFC 3161 timestamp authority.
 *
 * @example
 * const tsa: TsaConfig = { url: "https://tsa.example", anchors: "tsa.pem", auth: { bearer: { env: "TSA_TOKEN" } } };
 */
export interface TsaConfig {
  /** Without it, timestamps are trusted but none is requested. */
  readonly url?: string | undefined;
  readonly fallbackUrls?: readonly string[] | undefined;
  /** The roots of the TSAs whose time is believed. */
  readonly anchors: Certificates;
  /** Sent to `url` and to fallbacks of the same origin. */
  readonly auth?:
    | { readonly username: string; readonly password: Secret }
    | {
        /** A function is called for each request, and once more with `rejected` after an HTTP 401. */
        readonly bearer:
          | Secret
          | ((request: {
              readonly rejected: boolean;
              readonly signal: AbortSignal;
            }) => string | Promise<string>);
      }
    | undefined;
  /** Shown to the same origin as `auth`. Not in the portable core. */
  readonly clientCertificate?: ClientCertificate | undefined;
  /** The TSA policy to ask for, as an OID. */
  readonly policy?: string | undefined;
  /** Default `sha256`. */
  readonly hash?: "sha256" | "sha384" | "sha512" | undefined;
  /** Milliseconds for one attempt. Default 10,000. */
  readonly timeout?: number | undefined;
  /** Further rounds over the URLs after a transient failure. Default 2. */
  readonly retries?: number | undefined;
  /** Milliseconds that one timestamp may wait for a TSA that limits its rate. Default 60,000. */
  readonly maxWait?: number | undefined;
  /** Milliseconds that a new token's time may be off ours. Default 300,000. */
  readonly maxDrift?: number | undefined;
  /** Believe a timestamp only when its TSA's status is known too, fetching it if need be. */
  readonly checkRevocation?: boolean | undefined;
}
