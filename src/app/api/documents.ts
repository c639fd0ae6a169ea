import { type ByteSource, readAll } from "../../domain/basics/bytes/source.ts";
import type { Format } from "../../domain/formats/common/format.ts";
import type { Abortable } from "../foundations/abort.ts";
import type { Input } from "../foundations/input.ts";
import type { ExtendOptions } from "../use-cases/extend/extend.ts";
import { formatNamed } from "../use-cases/formats.ts";
import { operation } from "../use-cases/operation.ts";
import type { AllParts } from "../use-cases/parts.ts";
import type { SignOptions } from "../use-cases/sign/options.ts";
import type { PreparedSignature, PrepareOptions } from "../use-cases/sign/two-phase.ts";
import type { Verification, VerifyOptions } from "../use-cases/verify/options.ts";
import { verifyDocument } from "../use-cases/verify/verify-document.ts";
import { late } from "./late.ts";

/** A format's options, with its payload as any {@link Input}. */
type Given<Options> = Omit<Options, "payload" | "policy"> & {
  /** The content of a detached signature. */
  readonly payload?: Input | undefined;
};

/**
 * The same six methods in every format.
 *
 * @example
 * const signed = await sw.xml.sign(invoice, { baseline: "t" });
 * const { subject } = await sw.xml.verify(signed);
 */
export interface DocumentApi<FormatSignOptions = object, FormatReadOptions = object, Verified = object> {
  /** Returns the signed document, or for a detached signature the signature alone. */
  sign(document: Input, options?: SignOptions & Given<FormatSignOptions>): Promise<Uint8Array>;
  /** Like `sign`, but the result refers to `document` instead of copying it, so it can be streamed out. */
  signToSource(document: Input, options?: SignOptions & Given<FormatSignOptions>): Promise<ByteSource>;
  /** Resolves only if every signature passes the trust policy and every check. */
  verify(
    document: Input,
    options?: VerifyOptions & Given<FormatReadOptions>,
  ): Promise<Verification & Verified>;
  /** Adds timestamps and validation data to anyone's signatures. */
  extend(document: Input, options: ExtendOptions & Given<FormatReadOptions>): Promise<Uint8Array>;
  /** The first phase of signing with a key that lives elsewhere. */
  prepare(document: Input, options: PrepareOptions & Given<FormatSignOptions>): Promise<PreparedSignature>;
  /** The second phase, in any process. It checks the signature before it returns. */
  assemble(
    document: Input,
    state: string,
    signature: Uint8Array,
    options?: Pick<SignOptions, "signal" | "actor" | "onWarning"> & Given<FormatReadOptions>,
  ): Promise<Uint8Array>;
}

export function documentApi<Sign, Read, Verified>(
  parts: AllParts,
  name: string,
): DocumentApi<Sign, Read, Verified> {
  const inFormat = <T>(options: Abortable | undefined, work: (format: Format) => Promise<T>) =>
    operation(parts, options, async () => work(await formatNamed(parts, name)));
  const api: DocumentApi = {
    sign: (input, options = {}) =>
      inFormat(options, async (format) =>
        readAll((await late.signDocument(parts, format, input, options)).envelope),
      ),
    signToSource: (input, options = {}) =>
      inFormat(options, async (format) => (await late.signDocument(parts, format, input, options)).envelope),
    verify: (input, options = {}) =>
      inFormat(options, (format) => verifyDocument(parts, format, input, options)),
    extend: (input, options) =>
      inFormat(options, async (format) =>
        readAll(await late.extendDocument(parts, format, input, options ?? {})),
      ),
    prepare: (input, options) =>
      inFormat(options, (format) => late.prepareSignature(parts, format, input, options ?? {})),
    assemble: (input, state, signature, options = {}) =>
      inFormat(options, async (format) =>
        readAll(await late.assembleSignature(parts, format, input, state, signature, options)),
      ),
  };
  // The format of that name is what gives the options and the result their narrower types.
  return api as DocumentApi<Sign, Read, Verified>;
}
