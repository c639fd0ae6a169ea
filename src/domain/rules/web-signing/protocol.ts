// The messages of the Generic Web HSM Signing Protocol 1.0. Section numbers in this folder are its own.

export const PROTOCOL_VERSION = "1.0";

export type DataType = "text" | "xml" | "json" | "pdf" | "binary";
export type OutputType = "string" | "pdf" | "xml" | "binary";
export type HeaderMap = Readonly<Record<string, string>>;
export type Metadata = Readonly<Record<string, unknown>>;

/** What an object and a group both say. */
interface Handling {
  readonly dataType: DataType;
  /** Required for `pdf`, and only there. */
  readonly pdfOptions?: { readonly label: string };
  /** Required for `xml`, and only there. */
  readonly xmlOptions?: { readonly xpath: string; readonly idAttribute?: string };
  readonly upload: {
    /** Must hold `<objectId>`. */
    readonly uploadUrl: string;
    readonly httpMethod?: string;
    readonly headers?: HeaderMap;
    readonly signedContentType: OutputType;
  };
  readonly callbacks: {
    readonly onSuccess: string;
    readonly onError: string;
    readonly progress?: string;
    readonly headers?: HeaderMap;
  };
}

/**
 * One thing to sign, with its own addresses.
 *
 * @example
 * const grade: WebObject = {
 *   id: "grade-1", dataType: "text", content: { mode: "inline", encoding: "utf8", content: "A" }, upload, callbacks,
 * };
 */
export interface WebObject extends Handling {
  readonly id: string;
  readonly content:
    | { readonly mode: "inline"; readonly encoding: "utf8"; readonly content: string }
    | {
        readonly mode: "remote";
        readonly downloadUrl: string;
        readonly httpMethod?: string;
        readonly headers?: HeaderMap;
      };
}

/**
 * Things to sign that share their type and addresses.
 *
 * @example
 * const reports: WebObjectGroup = {
 *   dataType: "pdf", mode: "remote", downloadUrl: "https://api.example/reports/<objectId>",
 *   pdfOptions: { label: "Approved" }, upload, callbacks, objects: [{ id: "1" }, { id: "2" }],
 * };
 */
export type WebObjectGroup = Handling &
  (
    | {
        readonly mode: "inline";
        readonly objects: readonly {
          readonly id: string;
          readonly content: { readonly encoding: "utf8"; readonly value: string };
        }[];
      }
    | {
        readonly mode: "remote";
        /** Must hold `<objectId>`. */
        readonly downloadUrl: string;
        readonly downloadHeaders?: HeaderMap;
        readonly objects: readonly { readonly id: string }[];
      }
  );

/**
 * What a page asks to have signed. `sign` fills in the version, a random `requestId` and empty `metadata`.
 *
 * @example
 * const request: WebRequest = { appId: "portal", cert: { certId: "4f:2a:91" }, objectGroups: [reports] };
 */
export type WebRequest = {
  readonly protocolVersion?: "1.0";
  readonly requestId?: string;
  readonly correlationId?: string;
  readonly appId: string;
  /** `certId` is a serial number, or a SHA-1 or SHA-256 thumbprint. Without it, the person chooses. */
  readonly cert?: { readonly certId?: string; readonly label?: string };
  /** Echoed in the response and in every callback. */
  readonly metadata?: Metadata;
} & (
  | { readonly objects: readonly WebObject[]; readonly objectGroups?: never }
  | { readonly objectGroups: readonly WebObjectGroup[]; readonly objects?: never }
);

/**
 * The protocol's twelve error codes.
 *
 * @example
 * const worthRetrying: WebErrorCode[] = ["DOWNLOAD_FAILED", "TIMEOUT"];
 */
export type WebErrorCode =
  | "BAD_REQUEST"
  | "UNSUPPORTED_VERSION"
  | "UNSUPPORTED_TYPE"
  | "CERT_NOT_FOUND"
  | "DOWNLOAD_FAILED"
  | "SIGN_FAILED"
  | "UPLOAD_FAILED"
  | "CALLBACK_FAILED"
  | "PROGRESS_ENDPOINT_FAILED"
  | "TIMEOUT"
  | "CANCELLED_BY_USER"
  | "INTERNAL_ERROR";

/**
 * Why an object, or without an `id` the whole request, failed.
 *
 * @example
 * if (response.errors?.some((error: WebError) => error.reason === "host_missing")) showSetupHelp();
 */
export interface WebError {
  readonly id?: string;
  readonly code: WebErrorCode;
  readonly message: string;
  /** Sealwright's addition to INTERNAL_ERROR, when a link between the page and the token is broken. */
  readonly reason?:
    | "extension_unavailable"
    | "extension_stopped"
    | "extension_busy"
    | "host_missing"
    | "host_exited"
    | "host_misconfigured";
}

export interface UploadResult {
  readonly statusCode: number;
  readonly responseBody: string;
}

/**
 * An object that was signed and uploaded. Its status is `error` only when `onSuccess` then failed.
 *
 * @example
 * const stored = response.results.map((result: WebResult) => result.id);
 */
export interface WebResult {
  readonly id: string;
  readonly status: "ok" | "error";
  readonly uploadResult: UploadResult;
  readonly callbackResult: {
    readonly status: "sent" | "failed";
    readonly endpoint: "onSuccess";
    readonly timestamp: string;
  };
}

/**
 * How a request ended.
 *
 * @example
 * const { status, errors = [] }: WebResponse = await sign(request);
 */
export interface WebResponse {
  readonly protocolVersion: string;
  readonly requestId: string;
  readonly status: "ok" | "partial" | "error";
  readonly results: readonly WebResult[];
  readonly errors?: readonly WebError[];
  readonly metadata: Metadata;
  /** Sealwright's addition, where the request named no certificate: the one that the person chose and unlocked. */
  readonly cert?: {
    /** Its SHA-256 thumbprint. */
    readonly certId: string;
    readonly subject: string;
    /** DER, in base64. */
    readonly certificate: string;
  };
  readonly metrics?: { readonly totalMs: number };
}

/**
 * How far a batch has come. `done` counts the failed objects too.
 *
 * @example
 * await sign(request, { onProgress: ({ done, total }: WebProgress) => (bar.value = done / total) });
 */
export interface WebProgress {
  readonly done: number;
  readonly failed: number;
  readonly total: number;
}

/** A failure in the protocol's terms. Its message goes to the page; `detail` stays on this computer (§14.5). */
export class Refusal extends Error {
  readonly code: WebErrorCode;
  readonly detail: string | undefined;

  constructor(code: WebErrorCode, message: string, detail?: string) {
    super(message);
    this.code = code;
    this.detail = detail;
  }
}

export const cancelled = (): Refusal => new Refusal("CANCELLED_BY_USER", "Signing was cancelled.");
