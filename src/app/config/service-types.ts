import type { Secret } from "./shared-types.ts";

export interface OidcConfig {
  /** The `iss` that tokens must have. */
  readonly issuer: string;
  /** The `aud` that tokens must have. */
  readonly audience: string;
  readonly jwksUrl: string;
  /** The claim whose value is a tenant's OIDC subject. Default `sub`. */
  readonly claim?: string | undefined;
}

/** The settings of `sealwright serve`. */
export interface ServiceConfig {
  /** An SQLite file, a `postgres://` URL, or a secret. Default: the audit log's PostgreSQL, or else `service.db`. */
  readonly database?: string | Secret | undefined;
  /** Default 127.0.0.1. */
  readonly host?: string | undefined;
  /** Default 8080. */
  readonly port?: number | undefined;
  readonly oidc?: OidcConfig | undefined;
  /** Requests a second on each replica, for a tenant with no limit of its own. Default: none. */
  readonly rateLimit?: number | undefined;
  /** Requests under way at once. Default 1024. */
  readonly maxRequests?: number | undefined;
  /** The same for one tenant. Default 512. */
  readonly maxTenantRequests?: number | undefined;
  /** Milliseconds for which an answer can be replayed. Default one day. */
  readonly idempotencyTtl?: number | undefined;
  /** Bytes of such answers that are kept for one tenant. Default 1 GiB. */
  readonly idempotencyBytes?: number | undefined;
  /** The most threads that work on documents. Default: two for each processor and two more, and at least 8. */
  readonly threads?: number | undefined;
  /** Milliseconds after which one job on a document is stopped. Default 120,000. */
  readonly jobTimeout?: number | undefined;
  /** MiB of JavaScript heap at which a thread is stopped. Default 1024. */
  readonly jobMemory?: number | undefined;
  /** Milliseconds that a shutdown waits for requests. Default 25,000. */
  readonly drainTimeout?: number | undefined;
  /** The folder for large documents. Default: the system's temporary one. */
  readonly spool?: string | undefined;
  /** Default `info`, which is one line a request. */
  readonly logLevel?: "info" | "warn" | "error" | "silent" | undefined;
}
