import { readAll } from "../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../domain/basics/errors/error.ts";
import type { CmsSignOptions, CmsVerified } from "../../domain/formats/cades/options.ts";
import type { JadesReadOptions, JadesSignOptions } from "../../domain/formats/jades/options.ts";
import type { JwsVerified } from "../../domain/formats/jws/options.ts";
import type { PdfField, PdfNewField } from "../../domain/formats/pades/fields/options.ts";
import type { PdfReadOptions, PdfSignOptions, PdfVerified } from "../../domain/formats/pades/options.ts";
import type { XmlReadOptions, XmlSignOptions, XmlVerified } from "../../domain/formats/xades/options.ts";
import type { Certificate } from "../../domain/pki/x509/certificate.ts";
import type { PinnedRegistry } from "../../domain/rules/policy/pinned.ts";
import type { Config } from "../config/types.ts";
import type { Abortable } from "../foundations/abort.ts";
import type { Input, StreamInput } from "../foundations/input.ts";
import type { Call, CallOptions } from "../use-cases/calls.ts";
import { CALL_OPTIONS } from "../use-cases/calls.ts";
import { openCall } from "../use-cases/documents.ts";
import { formatNamed } from "../use-cases/formats.ts";
import type { Inspection } from "../use-cases/inspect/inspect.ts";
import type { InspectOptions } from "../use-cases/inspect/options.ts";
import type { KeysApi } from "../use-cases/keys/operations.ts";
import { operation } from "../use-cases/operation.ts";
import type { AllParts } from "../use-cases/parts.ts";
import type { ListFieldsOptions } from "../use-cases/pdf-fields.ts";
import type { KeyOptions } from "../use-cases/sign/options.ts";
import type { BytesOptions } from "../use-cases/sign/raw.ts";
import { type AuditApi, auditApi } from "./audit.ts";
import { type AsicApi, asicApi } from "./containers.ts";
import { type DocumentApi, documentApi } from "./documents.ts";
import type { OciApi } from "./images.ts";
import { ociApi } from "./images.ts";
import { type JwsApi, jwsApi } from "./jws.ts";
import { keysApi } from "./keys.ts";
import { late } from "./late.ts";
import { closeParts } from "./open.ts";
import { type SlotsApi, slotsApi } from "./slots.ts";
import type { TrustApi } from "./trust.ts";
import { trustApi } from "./trust.ts";

/**
 * PDF signatures (PAdES).
 *
 * @example
 * const signed = await sw.pdf.sign(bytes, { label: "Approved", reason: "Order 4711" });
 */
export interface PdfApi extends DocumentApi<PdfSignOptions, PdfReadOptions, PdfVerified> {
  /** The document as it stood when the signature with this index, from 0, was made. */
  signedRevision(document: Input, index: number, options?: CallOptions & PdfReadOptions): Promise<Uint8Array>;
  /** The signature fields, signed or empty. It checks no signature. */
  listFields(document: Input, options?: ListFieldsOptions): Promise<PdfField[]>;
  /** Adds an empty signature field, as an incremental update. It is refused once the PDF is signed. */
  addField(document: Input, field: PdfNewField & CallOptions): Promise<Uint8Array>;
}

/**
 * An opened config. It is safe for concurrent use: open one for the life of the process.
 *
 * @example
 * const sw = await open("sealwright.json");
 * const signed = await sw.pdf.sign(bytes);
 * await sw.close();
 */
export interface Sealwright {
  /** As it was loaded, and frozen. */
  readonly config: Config;
  readonly pdf: PdfApi;
  readonly xml: DocumentApi<XmlSignOptions, XmlReadOptions, XmlVerified>;
  readonly cms: DocumentApi<CmsSignOptions, object, CmsVerified>;
  readonly jws: JwsApi;
  readonly jades: DocumentApi<JadesSignOptions, JadesReadOptions, JwsVerified>;
  /** New containers are ASiC-E. */
  readonly asic: AsicApi;
  /** New containers are ASiC-S. */
  readonly asicS: AsicApi;
  readonly oci: OciApi;
  readonly trust: TrustApi;
  readonly slots: SlotsApi;
  readonly keys: KeysApi;
  readonly audit: AuditApi;
  /** The pinned policy's keys. Reading it throws under any other policy. */
  readonly pins: PinnedRegistry;
  /** A format by name: a built-in one, or one from the config's `formats`. */
  format(
    name: string,
  ): DocumentApi<Record<string, unknown>, Record<string, unknown>, Record<string, unknown>>;
  /** Reports on any signed document. It authorizes nobody, and uses no network unless `online` is set. */
  inspect(document: Input, options?: InspectOptions): Promise<Inspection>;
  signBytes(input: StreamInput, options?: KeyOptions & BytesOptions): Promise<Uint8Array>;
  /** The mathematics alone, against a certificate or an SPKI public key that you already trust. */
  verifyBytes(
    input: StreamInput,
    signature: Uint8Array,
    key: Certificate | Uint8Array | string,
    options?: BytesOptions,
  ): Promise<void>;
  /** Hashes with an algorithm's hash (`PS256`), or with a hash by name (`sha256`, the default). */
  digest(input: StreamInput, alg?: string, options?: Abortable): Promise<Uint8Array>;
  /** Lends a PIN to the calls that `work` makes, and to no others. A login that it causes stays. */
  withPin<T>(pin: string, work: () => T | Promise<T>): Promise<T>;
  /** Ends sessions, driver processes and connections. */
  close(): Promise<void>;
}

const SIGNED_REVISION: Call = {
  name: "signedRevision",
  options: CALL_OPTIONS,
  formatOptions: (format) => ({ ...format.readOptions, ...format.verifyOptions }),
};

function pdfApi(parts: AllParts): PdfApi {
  return {
    ...documentApi<PdfSignOptions, PdfReadOptions, PdfVerified>(parts, "pades"),
    listFields: (input, options = {}) =>
      operation(parts, options, () => late.listPdfFields(parts, input, options)),
    addField: (input, field) =>
      operation(parts, field, async () => readAll(await late.addPdfField(parts, input, field))),
    signedRevision: (input, index, options = {}) =>
      operation(parts, options, async () => {
        const { signedRevision } = await import("../../domain/formats/pades/revision.ts");
        const call = await openCall(
          parts,
          SIGNED_REVISION,
          await formatNamed(parts, "pades"),
          input,
          options,
        );
        return readAll(await signedRevision(call.document, index, call.options, call.parts.formatContext));
      }),
  };
}

export function sealwrightOf(parts: AllParts): Sealwright {
  return {
    config: parts.config,
    pdf: pdfApi(parts),
    xml: documentApi(parts, "xades"),
    cms: documentApi(parts, "cades"),
    jws: jwsApi(parts),
    jades: documentApi(parts, "jades"),
    asic: asicApi(parts, "e"),
    asicS: asicApi(parts, "s"),
    oci: ociApi(parts),
    trust: trustApi(parts),
    slots: slotsApi(parts),
    keys: keysApi(parts),
    audit: auditApi(parts),
    get pins() {
      if (parts.pins) return parts.pins;
      throw new SealwrightError(
        "invalid_argument",
        'Pins belong to the pinned trust policy. Set trustPolicy.type to "pinned".',
      );
    },
    format: (name) => documentApi(parts, name),
    inspect: (input, options = {}) =>
      operation(parts, options, () => late.inspectDocument(parts, input, options)),
    signBytes: (input, options = {}) =>
      operation(parts, options, () => late.signBytes(parts, input, options)),
    verifyBytes: (input, signature, key, options = {}) =>
      operation(parts, options, () => late.verifyBytes(parts, input, signature, key, options)),
    digest: (input, alg = "sha256", options = {}) =>
      operation(parts, options, () => late.digest(parts, input, alg, options)),
    async withPin(pin, work) {
      if (typeof pin !== "string" || pin === "")
        throw new SealwrightError("pin_required", "withPin was given no PIN. Pass it as text.");
      const loan: { pin: string | undefined } = { pin };
      try {
        return await parts.platform.pinScope.run(loan, work);
      } finally {
        loan.pin = undefined;
      }
    },
    close: () => closeParts(parts),
  };
}
