import type { ErrorTable } from "./entry.ts";

export const SERVICE_CODES = {
  unauthorized: [
    "The request has no valid API key or bearer token.",
    "Send `Authorization: Bearer KEY` with a key that is not revoked.",
  ],
  invalid_request: [
    "The request's body, query or headers cannot be read.",
    "Correct the field that is named; `/openapi.json` lists them all.",
  ],
  not_found: [
    "There is no such route, or the tenant has no such key, identity or allowlist entry.",
    "See `GET /v1/keys`, `/v1/identities` and `/v1/allowlist`.",
  ],
  method_not_allowed: ["The route does not take that method.", "Use one from the `Allow` header."],
  identity_exists: [
    "The tenant already has an identity of that name.",
    "Choose another name, or delete the old identity.",
  ],
  idempotency_conflict: [
    "The Idempotency-Key was already used for another request.",
    "Use a new key for each new request.",
  ],
  idempotency_in_progress: [
    "The first request with this Idempotency-Key is still running.",
    "Send the request again after `Retry-After`.",
  ],
  rate_limited: ["The tenant is past its rate limit.", "Wait for `Retry-After`, and slow down."],
  job_too_costly: [
    "The work on one document passed the service's bound on time or memory, and was stopped.",
    "Send a simpler document, or have the operator raise `service.jobTimeout` or `service.jobMemory`.",
  ],
  idempotency_quota: [
    "The answers that are kept for the tenant's idempotency keys fill its quota.",
    "Wait for `Retry-After`, send no Idempotency-Key, or have the operator raise `service.idempotencyBytes`.",
  ],
  overloaded: ["The service has too much work under way.", "Wait for `Retry-After`, or add replicas."],
  issuer_unavailable: [
    "The OIDC issuer's keys could not be fetched.",
    "Check `service.oidc.jwksUrl` and the network.",
  ],
  service_store_unavailable: [
    "The service's database could not be opened, read or written.",
    "Check the disk or the server.",
  ],
  service_format_unsupported: [
    "The service's database was written by a later release.",
    "Upgrade Sealwright.",
  ],
  service_unreachable: [
    "The client got no answer, or one that is not the service's.",
    "Check the URL and the network. Retry a signature under its idempotency key.",
  ],
  listen_failed: ["The service cannot listen on its address.", "Choose another `--port` or `--host`."],
  tenant_exists: [
    "Another tenant has that name or OIDC subject.",
    "Choose another, or use `tenants new-key` or `tenants grant`.",
  ],
  tenant_not_found: ["There is no tenant of that name.", "See `sealwright tenants list`."],
} as const satisfies ErrorTable;
