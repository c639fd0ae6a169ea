// What `sealwright` and `sealwright/node` both export.

export type { GivenKey, SignatureRequest } from "./adapters/runtime/given-key/types.ts";
export type { AuditApi, AuditReceipt } from "./app/api/audit.ts";
export {
  type CanonicalizationMethod,
  type CanonicalizeOptions,
  canonicalize,
} from "./app/api/canonicalize.ts";
export type { AsicApi } from "./app/api/containers.ts";
export type { DocumentApi } from "./app/api/documents.ts";
export type {
  OciApi,
  OciEnvelopeReport,
  OciSignOptions,
  OciVerification,
  OciVerifyOptions,
} from "./app/api/images.ts";
export type { ChainSignature, JwsApi } from "./app/api/jws.ts";
export type { PdfApi, Sealwright } from "./app/api/sealwright.ts";
export type { SlotsApi } from "./app/api/slots.ts";
export type { TrustApi } from "./app/api/trust.ts";
export type { JurisdictionsConfig } from "./app/config/jurisdictions-types.ts";
export type { ProviderConfig } from "./app/config/provider-types.ts";
export type {
  CaPolicyConfig,
  Certificates,
  ClientCertificate,
  Config,
  KeyConfig,
  PinnedPolicyConfig,
  PinRequest,
  Secret,
  SlotConfig,
  TsaConfig,
} from "./app/config/types.ts";
export type { Abortable } from "./app/foundations/abort.ts";
export type { AuditVerification, AuditVerifyOptions } from "./app/foundations/audit/verify-chain.ts";
export type { Input, StreamInput } from "./app/foundations/input.ts";
export type { OpenOptions } from "./app/foundations/platform.ts";
export type { SlotStatus } from "./app/foundations/slots/slot.ts";
export type { CertificateReport } from "./app/foundations/trust/certificate-report.ts";
export type { NamedFiles } from "./app/use-cases/containers.ts";
export type { ExtendOptions } from "./app/use-cases/extend/extend.ts";
export type { InspectedFile, InspectedSignature, Inspection } from "./app/use-cases/inspect/inspect.ts";
export type { InspectOptions } from "./app/use-cases/inspect/options.ts";
export type { Verdict } from "./app/use-cases/inspect/verdict.ts";
export type { JurisdictionReport, TrustSourceStatus } from "./app/use-cases/jurisdiction-report.ts";
export type { KeyReport } from "./app/use-cases/keys/describe.ts";
export type { KeysApi } from "./app/use-cases/keys/operations.ts";
export type { KeyOptions, SignOptions } from "./app/use-cases/sign/options.ts";
export type { BytesOptions } from "./app/use-cases/sign/raw.ts";
export type { PreparedSignature, PrepareOptions } from "./app/use-cases/sign/two-phase.ts";
export type { TrustUpdateOptions } from "./app/use-cases/trust-sources.ts";
export type { PathInput } from "./app/use-cases/validate-path.ts";
export type { Verification, VerifyOptions } from "./app/use-cases/verify/options.ts";
export type { SignatureReport, TimestampReport } from "./app/use-cases/verify/report.ts";
export type { VerificationSummary } from "./app/use-cases/verify/summary.ts";
export type { ByteSource } from "./domain/basics/bytes/source.ts";
export type { ErrorKind } from "./domain/basics/errors/entry.ts";
export { type ErrorCode, SealwrightError } from "./domain/basics/errors/error.ts";
export type { HashName } from "./domain/basics/hashes.ts";
export type { Jurisdiction } from "./domain/basics/jurisdictions.ts";
export type { Limits } from "./domain/basics/limits.ts";
export type { AsicSignOptions, AsicVerified } from "./domain/formats/asic/options.ts";
export type { CmsSignOptions, CmsVerified } from "./domain/formats/cades/options.ts";
export type { ContainedFile } from "./domain/formats/common/files.ts";
export type { Format } from "./domain/formats/common/format.ts";
export type { Baseline, ParsedSignature, SignerHint } from "./domain/formats/common/signature.ts";
export type { JadesReadOptions, JadesSignOptions } from "./domain/formats/jades/options.ts";
export type { JwsSignOptions, JwsVerified } from "./domain/formats/jws/options.ts";
export type { PdfField, PdfNewField, PdfSeedValues } from "./domain/formats/pades/fields/options.ts";
export type {
  PdfAppearance,
  PdfChangeLevel,
  PdfFieldLock,
  PdfReadOptions,
  PdfSignOptions,
  PdfVerified,
} from "./domain/formats/pades/options.ts";
export type { XmlReadOptions, XmlSignOptions, XmlVerified } from "./domain/formats/xades/options.ts";
export type { XmlPreset } from "./domain/formats/xades/preset-names.ts";
export type { Algorithm, EncodingContext, SignatureScheme } from "./domain/pki/algorithms/scheme.ts";
export { loadCertificates } from "./domain/pki/x509/bundle.ts";
export type { Certificate } from "./domain/pki/x509/certificate.ts";
export { decodeCanonical } from "./domain/rules/audit/decode.ts";
export { encodeCanonical } from "./domain/rules/audit/encode.ts";
export type { AuditRecord } from "./domain/rules/audit/export.ts";
export { type Atom, atom, type Term, type Tuple, tuple } from "./domain/rules/audit/term.ts";
export type { Level, ProfileOptions } from "./domain/rules/jurisdiction/options.ts";
export { policyHelpers } from "./domain/rules/policy/helpers.ts";
export { PinnedRegistry } from "./domain/rules/policy/pinned.ts";
export type { PolicyContext, ResolvedSigner, TrustPolicy } from "./domain/rules/policy/policy.ts";
export type { KeyKind } from "./domain/rules/token/key-attributes.ts";
export type { KeyPurpose } from "./domain/rules/token/purpose.ts";
export type { Clock } from "./ports/clock.ts";
export type { Telemetry, TelemetryEvent } from "./ports/telemetry.ts";
