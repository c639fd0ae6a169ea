import type { ByteSource } from "../../basics/bytes/source.ts";
import type { SealwrightError } from "../../basics/errors/error.ts";
import type { HashName } from "../../basics/hashes.ts";
import type { PublicKey } from "../../pki/algorithms/public-key.ts";
import type { EncodingContext, SignatureScheme } from "../../pki/algorithms/scheme.ts";
import type { SignaturePolicy } from "../../pki/cms/signature-policy.ts";
import type { TimestampToken } from "../../pki/timestamp/token.ts";
import type { Certificate } from "../../pki/x509/certificate.ts";
import type { Evidence } from "../../pki/x509/evidence.ts";

/**
 * An ETSI baseline: the signature alone, with a timestamp, with validation data, or sealed for archiving.
 *
 * @example
 * await sw.pdf.sign(bytes, { baseline: "lta" });
 */
export type Baseline = "b" | "t" | "lt" | "lta";

/**
 * What a document says about its signer. The sender wrote all of it: nothing here is verified.
 *
 * @example
 * const pinned = hint.certificate && pins.get(hint.certificate.spkiSha256);
 */
export interface SignerHint {
  /** The embedded certificate that the signature names as its signer's. */
  readonly certificate?: Certificate | undefined;
  /** Every embedded certificate, in no order. */
  readonly certificates: readonly Certificate[];
  /** A bare key, such as XML's `KeyValue`. It lets `inspect` check integrity, and identifies nobody. */
  readonly publicKey?: PublicKey | undefined;
  /** JWS `kid`, or XML `KeyName`. */
  readonly kid?: string | undefined;
  /** JWS `x5t#S256`, in hex. */
  readonly certSha256?: string | undefined;
  /** Whether a certificate that is not embedded is the one named (by issuer and serial, or key identifier). */
  readonly identifies?: ((certificate: Certificate) => boolean) | undefined;
}

/** A timestamp that a signature carries, or that a later PDF revision puts over it. */
export interface EmbeddedTimestamp {
  /**
   * `signature` and `archive` cover the signature value; `archive` also covers the validation data that
   * came before it. `content` predates the signature, and `references` covers lists of references.
   */
  readonly kind: "signature" | "archive" | "content" | "references";
  readonly token: TimestampToken;
  /** Recomputes, from the document, the imprint that the token should hold. */
  imprint(hash: HashName): Promise<Uint8Array>;
  /** For an archive timestamp that may leave an earlier token out: whether it covers that one. */
  protects?(earlier: TimestampToken): boolean;
  /** For an archive timestamp after which validation data was added: the data that it covers. */
  sealed?(): Evidence;
}

/**
 * One signature of any format, in the form that the verification pipeline judges. Building it does no
 * signature mathematics and hashes no content.
 *
 * @example
 * const parsed: ParsedSignature = {
 *   kind: "signature", alg: "ES256", encodingContext: "der", value, hint: { certificate, certificates: [] },
 *   signedInput: () => payload,
 * };
 */
export interface ParsedSignature {
  /** `timestamp` is a PDF document timestamp, or a timestamp token on its own. */
  readonly kind: "signature" | "timestamp";
  /** The name of the form field that holds it. @internal */
  readonly field?: string | undefined;
  /** Why the signature could not be read. It is then listed, so that it hides no other, but never passes. */
  readonly fault?: SealwrightError | undefined;
  /** The algorithm's name; for one that is unknown, the document's OID or URI. */
  readonly alg: string;
  /** The exact parameters, where the document spells them out. Otherwise `alg` decides. */
  readonly scheme?: SignatureScheme | undefined;
  /** The hashes that bind the content to `signedInput`, so that a weak one can be refused. */
  readonly contentHashes?: readonly HashName[] | undefined;
  readonly encodingContext: EncodingContext;
  readonly value: Uint8Array;
  readonly hint: SignerHint;
  /** The bytes that `value` signs. */
  signedInput(): Uint8Array | ByteSource;
  /** Throws unless the digests inside `signedInput` match the content. */
  checkContent?(): Promise<void>;
  /** Throws if the signed data names another certificate than this one. */
  checkSigner?(certificate: Certificate): void;
  /**
   * Throws if the document breaks a rule of its format that is not about integrity: later PDF changes
   * that are not permitted, or an XML signature over less than expected. `verify` refuses it. To
   * `inspect`, the codes `partial_coverage` and `unsigned_content` mean `partial`, and most others `broken`.
   */
  checkCoverage?(): Promise<void>;
  /** As claimed by the signer. It never moves the validation time. */
  readonly signingTime?: Date | undefined;
  readonly policy?: SignaturePolicy | undefined;
  /** For `kind: "timestamp"`, the token itself. @internal */
  readonly token?: TimestampToken | undefined;
  /** Oldest first. @internal */
  readonly timestamps?: readonly EmbeddedTimestamp[] | undefined;
  /** Validation data that the document holds for this signature. */
  readonly evidence?: Evidence | undefined;
  readonly counterSignatures?: readonly ParsedSignature[] | undefined;
  /** What is covered, in a phrase for people, and the format's own facts. All of it goes into reports, as JSON. */
  describe?(): Promise<{ readonly covers: string } & Record<string, unknown>>;
}

export const BASELINES: readonly Baseline[] = ["b", "t", "lt", "lta"];

/** For `describe`. An evidence record (RFC 4998, RFC 6283) proves nothing here, and takes nothing away. */
export const UNCHECKED_EVIDENCE_RECORD = { evidenceRecord: "present, not checked" } as const;
