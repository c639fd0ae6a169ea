import { SealwrightError } from "./errors/error.ts";

const MIB = 1024 * 1024;

/**
 * Bounds on what an input may cost. The config's `limits` raises any of them.
 *
 * @example
 * const limits: Partial<Limits> = { signatures: 1000 };
 */
export interface Limits {
  /** Nesting of XML elements, PDF objects, JSON and audit terms. */
  readonly nestingDepth: number;
  readonly asn1Depth: number;
  /** One decompressed PDF structure stream. */
  readonly pdfStreamBytes: number;
  readonly xmlBytes: number;
  readonly crlBytes: number;
  readonly jwsHeaderBytes: number;
  /** Values in one JSON text, such as a JWS or a manifest. */
  readonly jsonValues: number;
  /** Signatures in one document. */
  readonly signatures: number;
  /** Certificates in one chain. */
  readonly chainLength: number;
  /** Entries in one container. */
  readonly containerEntries: number;
  /** How many times its own size a container may inflate to, once that is past 100 MiB. */
  readonly containerRatio: number;
  /** A request to the service. */
  readonly requestBodyBytes: number;
  /** Objects in one web signing request. */
  readonly webObjects: number;
  /** What must be held whole: a Blob or a stream, a message for EdDSA, or a CMS without its content. */
  readonly bufferedBytes: number;
}

export const DEFAULT_LIMITS: Limits = Object.freeze({
  nestingDepth: 512,
  asn1Depth: 64,
  pdfStreamBytes: 256 * MIB,
  xmlBytes: 512 * MIB,
  crlBytes: 128 * MIB,
  jwsHeaderBytes: 256 * 1024,
  jsonValues: 1_000_000,
  signatures: 256,
  chainLength: 8,
  containerEntries: 10_000,
  containerRatio: 1000,
  requestBodyBytes: 100 * MIB,
  webObjects: 10_000,
  bufferedBytes: 512 * MIB,
});

export function limitExceeded(limits: Limits, limit: keyof Limits, what: string): SealwrightError {
  return new SealwrightError(
    "limit_exceeded",
    `${what} is past the limit of ${limits[limit]}. If you trust this input, raise limits.${limit} in the config.`,
    { limit, max: limits[limit] },
  );
}

export function enforceLimit(limits: Limits, limit: keyof Limits, value: number, what: string): void {
  if (value > limits[limit]) throw limitExceeded(limits, limit, what);
}
