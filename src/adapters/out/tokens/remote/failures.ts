// Each SDK has its own way of saying the same few things. Their messages are left in the cause: they may quote a request.
import type { ErrorCode } from "../../../../domain/basics/errors/error.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { isRecord } from "../../../../domain/basics/json.ts";

const BY_STATUS: Readonly<Record<number, ErrorCode>> = {
  401: "remote_denied",
  403: "remote_denied",
  404: "key_not_found",
  429: "remote_throttled",
};
/** gRPC's NOT_FOUND, PERMISSION_DENIED, RESOURCE_EXHAUSTED and UNAUTHENTICATED, as HTTP says them. */
const GRPC: Readonly<Record<number, number>> = { 5: 404, 7: 403, 8: 429, 16: 401 };
/** AWS answers 400 to nearly everything, and the SDKs fail before any request when they find no credentials. */
const BY_NAME: readonly (readonly [RegExp, ErrorCode])[] = [
  [/^(?:Throttling|LimitExceeded|TooManyRequests)/, "remote_throttled"],
  [/^NotFound/, "key_not_found"],
  [
    /^(?:AccessDenied|UnrecognizedClient|InvalidSignature|ExpiredToken|CredentialsProvider|CredentialUnavailable|(?:Aggregate)?Authentication)/,
    "remote_denied",
  ],
];

const REMEDIES: Partial<Record<ErrorCode, string>> = {
  remote_denied:
    "refused the credentials or their permissions (%). Check that they may read the key and sign with it",
  key_not_found: "has no such key (%). Check the key's label, and the region or address",
  remote_throttled: "asks to slow down (%). Lower the slot's sessionPoolSize, or raise the quota",
};

export function failure(
  service: string,
  facts: { status?: number | undefined; name?: string | undefined; retryAfter?: number | undefined },
  cause?: unknown,
): SealwrightError {
  const { status, retryAfter } = facts;
  const name = /^[\w.-]{1,60}$/.test(facts.name ?? "") ? facts.name : undefined;
  const code =
    BY_NAME.find(([pattern]) => pattern.test(name ?? ""))?.[1] ?? BY_STATUS[status ?? 0] ?? "remote_failed";
  const what = [status && `HTTP ${status}`, name].filter(Boolean).join(", ") || "no reason given";
  const remedy =
    REMEDIES[code] ??
    `failed (%). ${cause ? "See the error's cause" : "Check the key's state, or try again"}`;
  const details = {
    ...(status && { status }),
    ...(name && { reason: name }),
    ...(retryAfter && { retryAfter }),
  };
  return new SealwrightError(
    code,
    `${service} ${remedy.replace("%", what)}.`,
    details,
    cause ? { cause } : {},
  );
}

/** For what an SDK or a callback throws. */
export function failureOf(service: string, cause: unknown): SealwrightError {
  const { name, code, status, statusCode, $metadata } = isRecord(cause)
    ? cause
    : ({} as Record<string, unknown>);
  const numbers = [
    statusCode,
    status,
    isRecord($metadata) && $metadata.httpStatusCode,
    typeof code === "number" && (GRPC[code] ?? code),
  ];
  const found = numbers.find((one): one is number => typeof one === "number" && one >= 400);
  return failure(service, { status: found, name: String(typeof code === "string" ? code : name) }, cause);
}

export const missingSdk =
  (...packages: string[]) =>
  (cause: unknown): never => {
    const message = `This provider needs its SDK, which could not be loaded. Install it: npm install ${packages.join(" ")}`;
    throw new SealwrightError("dependency_missing", message, { package: packages[0] }, { cause });
  };

export const unexpected = (service: string, what: string): SealwrightError =>
  new SealwrightError("remote_failed", `${service} ${what}. Check the slot's provider and the key's label.`);
