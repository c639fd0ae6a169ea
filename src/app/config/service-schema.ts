import * as z from "zod/mini";
import { optional, strictObject } from "zod/mini";
import { count, httpUrl, milliseconds, secretForms, text } from "./fields.ts";
import type { ServiceConfig } from "./service-types.ts";

/** Whoever can change the issuer's keys in transit can sign as any tenant. */
const protectedUrl = httpUrl.check(
  z.regex(/^(?:[hH][tT]{2}[pP][sS]:|http:\/\/(?:localhost|127\.0\.0\.1|\[::1\])(?::\d+)?\/)/, {
    error: "must be an https URL, unless it is on this machine",
  }),
);

export const serviceSchema = strictObject({
  database: optional(z.union([text, ...secretForms])),
  host: optional(text),
  port: optional(count(0, 65_535)),
  oidc: optional(
    strictObject({ issuer: text, audience: text, jwksUrl: protectedUrl, claim: optional(text) }),
  ),
  rateLimit: optional(count(1)),
  maxRequests: optional(count(1)),
  maxTenantRequests: optional(count(1)),
  idempotencyTtl: milliseconds(1),
  idempotencyBytes: optional(count(1)),
  threads: optional(count(0, 1024)),
  jobTimeout: milliseconds(1),
  jobMemory: optional(count(32)),
  drainTimeout: milliseconds(0),
  spool: optional(text),
  logLevel: optional(z.enum(["info", "warn", "error", "silent"])),
}) satisfies z.ZodMiniType<ServiceConfig>;
