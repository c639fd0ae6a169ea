import type { ByteSource } from "../../basics/bytes/source.ts";
import type { FormatContext } from "../../basics/context.ts";
import type { HashName } from "../../basics/hashes.ts";
import type { Jurisdiction } from "../../basics/jurisdictions.ts";
import type { Algorithm, EncodingContext } from "../../pki/algorithms/scheme.ts";
import type { TimestampToken } from "../../pki/timestamp/token.ts";
import type { Certificate } from "../../pki/x509/certificate.ts";
import type { Evidence } from "../../pki/x509/evidence.ts";
import type { FormatDescription } from "./description.ts";
import type { FoundFile } from "./files.ts";
import type { FindText } from "./pdf-text.ts";
import type { Baseline, ParsedSignature } from "./signature.ts";

export interface PrepareContext extends FormatContext {
  readonly algorithm: Algorithm;
  /** Leaf first. The same array for each signature of one key, so it can key a WeakMap. */
  readonly chain: readonly [Certificate, ...Certificate[]];
  readonly signingTime: Date;
  /** Where the signature is headed, so that room can be left for its timestamp. */
  readonly baseline: Baseline;
  /** The fonts for what the caller's own lack: the config's, and then the built-in one. @internal */
  readonly fonts: readonly (() => Promise<Uint8Array>)[];
  /** @internal */
  readonly findText: FindText;
}

/** What `assemble` needs from `prepare`. It can travel to another process, so it holds no secret. */
export type PreparedState = Readonly<Record<string, Uint8Array | string | number | boolean>>;

export interface Prepared<State extends PreparedState = PreparedState> {
  readonly signingInput: Uint8Array | ByteSource;
  readonly encodingContext: EncodingContext;
  readonly state: State;
  /** Whether the document has signatures already, which should be checked. @internal */
  readonly isCosigned?: boolean;
  /** Whether those signatures are over this one's content, so that a broken one shows it to be wrong. @internal */
  readonly sharesContent?: boolean;
  /** Whether `signingInput` has content in it, and not only digests. It then stays out of the state. @internal */
  readonly holdsContent?: boolean;
  /** How many more signatures a batch needs after this one. Each is prepared on the result before it. @internal */
  readonly remaining?: number;
}

/** What a preset's recipient accepts. @internal */
export interface PresetAlgorithms {
  readonly name: string;
  /** The first that fits the key is used. */
  readonly algs: readonly string[];
  /** Where they are prescribed, whatever that jurisdiction's signature policies list. */
  readonly jurisdiction?: Jurisdiction | undefined;
}

export interface ParsedDocument<Result extends object = object> {
  /** In the order in which they were made, where the format records one. */
  readonly signatures: readonly ParsedSignature[];
  /** What `verify` adds to its result once every signature has passed, such as the signed bytes. */
  verified?(): Result | Promise<Result>;
  /**
   * `inspect` names the signatures that are not intact, before any `checkCoverage` or `describe`, so that
   * they count as covering nothing. `verify` has no need to: it refuses the document.
   * @internal
   */
  noteBroken?(signatures: ReadonlySet<ParsedSignature>): void;
  /**
   * Throws unless the signatures together cover the document. For `inspect`'s verdict, it takes the place
   * of each signature's own `partial_coverage`. It is asked only when all of them are intact.
   * @internal
   */
  checkWhole?(): void;
  /** Throws unless the document is as its preset demands at that time. `verify` asks it last. @internal */
  checkPreset?(now: Date, skewMs: number): void;
  /** The format's name, where only reading the document tells it. @internal */
  readonly format?: string;
  /** A container's data files. `inspect` asks after `noteBroken`. @internal */
  files?(): FoundFile[];
  /** The names of the signature fields that nobody has signed. @internal */
  emptyFields?(): Promise<string[]>;
}

export interface ExtendContext extends FormatContext {
  /** While signing, the new signature's value: only that signature is extended. */
  readonly fresh: Uint8Array | undefined;
  /** The hash to use for timestamp imprints. */
  readonly hash: HashName;
  /** Gets a checked token over a digest made with `hash`. */
  timestamp(digest: Uint8Array): Promise<TimestampToken>;
  /** What these signatures, their counter-signatures and their timestamps need and do not yet hold. */
  missingEvidence(signatures: readonly ParsedSignature[]): Promise<Evidence>;
  /** The whole chain of one signature, leaf first and anchor last, and the revocation data for it. */
  evidenceFor(signature: ParsedSignature): Promise<Evidence>;
}

/** The steps from B to LTA. Each returns the document itself when it has nothing to add. */
export interface Extender<Options> {
  /** T: a timestamp over each signature that has none. */
  addTimestamps(document: ByteSource, options: Options, context: ExtendContext): Promise<ByteSource>;
  /** After T, for ICP-Brasil's AD-RV: references to the chain and its revocation data, under a timestamp. */
  addReferences?(document: ByteSource, options: Options, context: ExtendContext): Promise<ByteSource>;
  /** LT: the missing certificates and revocation data. */
  addEvidence(document: ByteSource, options: Options, context: ExtendContext): Promise<ByteSource>;
  /** LTA: one more archive timestamp, which also renews an earlier one. */
  addArchiveTimestamp(document: ByteSource, options: Options, context: ExtendContext): Promise<ByteSource>;
}

/** Options that every reader takes. */
export interface ReadOptions {
  /** The content of a detached signature. */
  readonly payload?: Uint8Array | ByteSource | undefined;
}

/**
 * A signature format. It turns documents into bytes to sign and back, and leaves keys, trust and time
 * to the core. Register your own under the config's `formats`.
 *
 * @example
 * const trailer: Format = {
 *   name: "trailer",
 *   prepare: async (document) => ({ signingInput: document, encodingContext: "der", state: {} }),
 *   assemble: async (document, _state, signature) => pack(document, signature),
 *   parse: async (document) => ({ signatures: [unpack(document)] }),
 * };
 */
export interface Format<
  SignOptions = object,
  ParseOptions extends ReadOptions = ReadOptions,
  Result extends object = object,
  State extends PreparedState = PreparedState,
> {
  readonly name: string;
  prepare(document: ByteSource, options: SignOptions, context: PrepareContext): Promise<Prepared<State>>;
  assemble(
    document: ByteSource,
    state: State,
    signature: Uint8Array,
    context: FormatContext,
  ): Promise<ByteSource | Uint8Array>;
  /** An unsigned document gives no signatures; it is `verify` that refuses it. */
  parse(document: ByteSource, options: ParseOptions, context: FormatContext): Promise<ParsedDocument<Result>>;
  /** How to read back what was just signed with these options: its password, or its detached payload. */
  readBack?(document: ByteSource, options: SignOptions, context: FormatContext): ParseOptions;
  /** The options, with the values of the preset that they name filled in. @internal */
  withPreset?(options: object): object;
  /** @internal */
  presetAlgorithms?(options: object): PresetAlgorithms | undefined;
  /** A format of the user's own has none. @internal */
  readonly about?: FormatDescription;
  /** The code for a document without signatures, where it is not `no_signature`. @internal */
  readonly unsignedCode?: "no_signature_element" | "no_signer_info";
  /** How a document that is given as text becomes bytes, where that is not always UTF-8. @internal */
  encodeText?(text: string): Uint8Array;
  /** @internal */
  readonly extender?: Extender<ParseOptions>;
}
