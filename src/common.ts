// What `sealwright` and `sealwright/node` both export.

export type { Abortable } from "./app/abort.ts";
export type { AuditApi, AuditReceipt } from "./app/api/audit.ts";
export type { DocumentApi } from "./app/api/documents.ts";
export type { ChainSignature, JwsApi } from "./app/api/jws.ts";
export type { PdfApi, Sealwright } from "./app/api/sealwright.ts";
export type { SlotsApi } from "./app/api/slots.ts";
export type { AuditVerification, AuditVerifyOptions } from "./app/audit/verify-chain.ts";
export type {
  CaPolicyConfig,
  Certificates,
  Config,
  KeyConfig,
  PinnedPolicyConfig,
  PinRequest,
  Secret,
  SlotConfig,
  TsaConfig,
} from "./app/config/types.ts";
export type { Input, StreamInput } from "./app/input.ts";
export type { JurisdictionsConfig } from "./app/jurisdiction/config-types.ts";
export type { JurisdictionReport } from "./app/jurisdiction/report.ts";
export type { TrustApi, TrustSourceStatus, TrustUpdateOptions } from "./app/jurisdiction/trust-api.ts";
export type { KeyReport } from "./app/keys/describe.ts";
export type { KeysApi } from "./app/keys/keys-api.ts";
export type {
  OciApi,
  OciEnvelopeReport,
  OciSignOptions,
  OciVerification,
  OciVerifyOptions,
} from "./app/oci/oci-api.ts";
export type { OpenOptions } from "./app/platform.ts";
export type { ExtendOptions } from "./app/sign/extend.ts";
export type { KeyOptions, SignOptions } from "./app/sign/options.ts";
export type { BytesOptions } from "./app/sign/raw.ts";
export type { PreparedSignature, PrepareOptions } from "./app/sign/two-phase.ts";
export type { SlotStatus } from "./app/slots/slot.ts";
export type { PathInput } from "./app/trust/validate-path.ts";
export type { InspectedSignature, Inspection, InspectOptions } from "./app/verify/inspect.ts";
export type { Verification, VerifyOptions } from "./app/verify/options.ts";
export type { CertificateReport, SignatureReport, TimestampReport } from "./app/verify/report.ts";
export type { Verdict } from "./app/verify/verdict.ts";
export type { HashName } from "./domain/algorithms/hashes.ts";
export type { Algorithm, EncodingContext, SignatureScheme } from "./domain/algorithms/scheme.ts";
export { decodeCanonical } from "./domain/audit/decode.ts";
export { encodeCanonical } from "./domain/audit/encode.ts";
export type { AuditRecord } from "./domain/audit/export.ts";
export { type Atom, atom, type Term, type Tuple, tuple } from "./domain/audit/term.ts";
export type { ByteSource } from "./domain/bytes/source.ts";
export type { CmsSignOptions, CmsVerified } from "./domain/cades/format.ts";
export type { ErrorKind } from "./domain/errors/entry.ts";
export { type ErrorCode, SealwrightError } from "./domain/errors/error.ts";
export type { Format } from "./domain/format/format.ts";
export type { Baseline, ParsedSignature, SignerHint } from "./domain/format/signature.ts";
export type { Jurisdiction, Level, ProfileOptions } from "./domain/jurisdiction/options.ts";
export type { JwsSignOptions, JwsVerified } from "./domain/jws/format.ts";
export type { Limits } from "./domain/limits.ts";
export type {
  PdfAppearance,
  PdfChangeLevel,
  PdfFieldLock,
  PdfReadOptions,
  PdfSignOptions,
  PdfVerified,
} from "./domain/pades/options.ts";
export { policyHelpers } from "./domain/policy/helpers.ts";
export { PinnedRegistry } from "./domain/policy/pinned.ts";
export type { PolicyContext, ResolvedSigner, TrustPolicy } from "./domain/policy/policy.ts";
export type { KeyKind } from "./domain/token/key-attributes.ts";
export { loadCertificates } from "./domain/x509/bundle.ts";
export type { Certificate } from "./domain/x509/certificate.ts";
export type { XmlReadOptions, XmlSignOptions, XmlVerified } from "./domain/xades/options.ts";
export {
  type CanonicalizationMethod,
  type CanonicalizeOptions,
  canonicalize,
} from "./domain/xml/canonicalize.ts";
export type { Clock } from "./ports/clock.ts";
export type { Telemetry, TelemetryEvent } from "./ports/telemetry.ts";
