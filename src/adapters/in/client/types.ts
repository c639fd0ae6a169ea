import type { Inspection } from "../../../app/use-cases/inspect/inspect.ts";
import type { InspectOptions } from "../../../app/use-cases/inspect/options.ts";
import type { SignOptions } from "../../../app/use-cases/sign/options.ts";
import type { VerifyOptions } from "../../../app/use-cases/verify/options.ts";
import type { VerificationSummary } from "../../../app/use-cases/verify/summary.ts";
import type { Jurisdiction } from "../../../domain/basics/jurisdictions.ts";
import type { AsicSignOptions } from "../../../domain/formats/asic/options.ts";
import type { CmsSignOptions } from "../../../domain/formats/cades/options.ts";
import type { Baseline } from "../../../domain/formats/common/signature.ts";
import type { JadesReadOptions, JadesSignOptions } from "../../../domain/formats/jades/options.ts";
import type { JwsSignOptions } from "../../../domain/formats/jws/options.ts";
import type { PdfField, PdfNewField } from "../../../domain/formats/pades/fields/options.ts";
import type { PdfAppearance, PdfReadOptions, PdfSignOptions } from "../../../domain/formats/pades/options.ts";
import type { XmlReadOptions, XmlSignOptions } from "../../../domain/formats/xades/options.ts";
import type { AllowedSigner, Identity } from "../../../domain/rules/service/tenant.ts";

/**
 * Where the service is, and who calls it.
 *
 * @example
 * const options: ClientOptions = { url: "https://sign.example", token: () => issuer.accessToken() };
 */
export interface ClientOptions {
  readonly url: string | URL;
  /** An API key, or a function that returns a current OIDC token. */
  readonly token: string | (() => string | Promise<string>);
  /** Receives the service's warnings. By default they go to the console. */
  readonly warn?: ((message: string) => void) | undefined;
  /** In place of the runtime's own. */
  readonly fetch?: typeof fetch | undefined;
}

/** A Blob is streamed, with its options in the query. Anything else is sent inside JSON. */
export type ClientDocument = Uint8Array | ArrayBuffer | string | Blob | ReadableStream<Uint8Array>;

export interface ClientCall {
  readonly signal?: AbortSignal | undefined;
}

export interface ClientDocumentCall extends ClientCall {
  /** Receives the service's warnings, in place of the client's `warn`. */
  readonly onWarning?: ((message: string) => void) | undefined;
}

/** The library's options, less those that the tables keep from the service, and with documents as a client takes them. */
type Offered<Options> = {
  readonly [Name in keyof Options as Exclude<Name, NotOffered>]: Name extends "payload" | "referrer"
    ? ClientDocument | undefined
    : Options[Name];
};

type NotOffered =
  | "signer"
  | "actor"
  | "signingTime"
  | "font"
  | "at"
  | "online"
  | "trustPolicy"
  | "policyOptions"
  | "maxClockSkew"
  | "audit"
  | "payloads"
  | "format";

export interface ClientFormats {
  pades: Offered<Omit<PdfSignOptions, "policy" | "appearance">> & {
    readonly appearance?: Offered<PdfAppearance> | undefined;
    readonly packaging?: "enveloped" | undefined;
  };
  cades: Offered<Omit<CmsSignOptions, "policy">>;
  xades: Offered<Omit<XmlSignOptions, "policy">>;
  jws: Omit<JwsSignOptions, "extraHeaders"> & {
    readonly extraHeaders?:
      | { readonly kid?: string; readonly typ?: string; readonly cty?: string }
      | undefined;
  };
  jades: Offered<Omit<JadesSignOptions, "policy" | "extraHeaders">> &
    Pick<ClientFormats["jws"], "extraHeaders">;
  oci: Pick<CmsSignOptions, "commitment" | "role"> & {
    readonly referrer?: ClientDocument | undefined;
    readonly packaging?: "detached" | undefined;
  };
  "asic-e": Omit<AsicSignOptions, "policy">;
  "asic-s": ClientFormats["asic-e"];
  asic: ClientFormats["asic-e"];
  pdf: ClientFormats["pades"];
  cms: ClientFormats["cades"];
  xml: ClientFormats["xades"];
}

/**
 * What signing takes in every format.
 *
 * @example
 * await client.sign("cades", bytes, { key_id: "dev/signing", baseline: "t", idempotencyKey: order.id });
 */
export interface ClientSignOptions extends Offered<SignOptions> {
  /** `slot/key`, as it was granted. */
  readonly key_id?: string | undefined;
  readonly key_source?: string | undefined;
  /** A registered identity, in place of `key_id` and `jurisdiction`. */
  readonly identity?: string | undefined;
  /** Makes the call safe to repeat: the service signs once, and gives the same answer again. */
  readonly idempotencyKey?: string | undefined;
}

/**
 * A signature from the service.
 *
 * @example
 * const { envelope, mode }: ClientSigned = await client.sign("pades", pdf, { key_id: "dev/signing" });
 */
export interface ClientSigned {
  /** The signed document, or the detached signature. */
  readonly envelope: Uint8Array;
  /** DER certificates, leaf first. */
  readonly chain: readonly Uint8Array[];
  /** The time in the signature's timestamp, ISO 8601. */
  readonly timestamp: string | null;
  readonly mode: "production" | "development";
}

export interface ClientRead<Format> extends ClientDocumentCall {
  /** Told from the content when absent, except for `oci`. */
  readonly format?: Format | undefined;
  /** The content of a detached signature, or the manifest of an image's referrer. */
  readonly payload?: ClientDocument | undefined;
  readonly password?: string | undefined;
  readonly idAttribute?: string | undefined;
  readonly httpHeaders?: JadesReadOptions["httpHeaders"];
  /** `verify` takes it for `oci` only. */
  readonly jurisdiction?: Jurisdiction | undefined;
}

/**
 * One tenant's view of the service. Every failure is a `SealwrightError` with the service's `code`, and with
 * `status` and any `retryAfter` (in seconds) in its `details`.
 *
 * @example
 * const { envelope } = await client.sign("pades", pdf, { key_id: "dev/signing" });
 * const { subject } = await client.verify(envelope);
 */
export interface Client {
  sign<Format extends keyof ClientFormats>(
    format: Format,
    document: ClientDocument,
    options?: ClientSignOptions & ClientFormats[Format],
  ): Promise<ClientSigned>;
  /** Signs files into a new container, each under its name. */
  signFiles(
    format: "asic-e" | "asic-s",
    files: Readonly<Record<string, ClientDocument>>,
    options?: ClientSignOptions & ClientFormats["asic-e"],
  ): Promise<ClientSigned>;
  /** Resolves only if every signer is on the tenant's allowlist and every check passes. */
  verify(
    document: ClientDocument,
    options?: ClientRead<keyof ClientFormats> &
      Offered<VerifyOptions & PdfReadOptions & XmlReadOptions & JadesReadOptions>,
  ): Promise<VerificationSummary>;
  inspect(
    document: ClientDocument,
    options?: ClientRead<keyof ClientFormats> & Offered<InspectOptions>,
  ): Promise<Inspection>;
  extend(
    document: ClientDocument,
    options: ClientRead<Exclude<keyof ClientFormats, "jws">> &
      Pick<ClientSignOptions, "level" | "idempotencyKey"> & { readonly baseline: Exclude<Baseline, "b"> },
  ): Promise<Uint8Array>;
  listFields(
    document: ClientDocument,
    options?: ClientDocumentCall & Pick<PdfNewField, "password">,
  ): Promise<PdfField[]>;
  addField(document: ClientDocument, field: ClientDocumentCall & PdfNewField): Promise<Uint8Array>;
  /** The keys that the operator has granted. */
  keys(options?: ClientCall): Promise<Pick<Identity, "key_id" | "key_source">[]>;
  readonly identities: {
    list(options?: ClientCall): Promise<Identity[]>;
    add(
      identity: Pick<Identity, "name" | "key_id"> & Partial<Identity>,
      options?: ClientCall,
    ): Promise<Identity>;
    delete(name: string, options?: ClientCall): Promise<void>;
  };
  readonly allowlist: {
    list(options?: ClientCall): Promise<AllowedSigner[]>;
    /** `certificate` is PEM or DER. */
    add(
      signer: { readonly subject: string } & (
        | { readonly certificate: string | Uint8Array }
        | { readonly spkiSha256: string }
      ),
      options?: ClientCall,
    ): Promise<AllowedSigner>;
    delete(spkiSha256: string, options?: ClientCall): Promise<void>;
  };
}
