import { type ByteSource, readAll } from "../../domain/basics/bytes/source.ts";
import type { Format } from "../../domain/formats/common/format.ts";
import type { Core } from "../core.ts";
import type { Input } from "../foundations/input.ts";
import { type ExtendOptions, extendDocument } from "../use-cases/extend/extend.ts";
import type { SignOptions } from "../use-cases/sign/options.ts";
import {
  assembleSignature,
  type PreparedSignature,
  type PrepareOptions,
  prepareSignature,
} from "../use-cases/sign/two-phase.ts";
import type { Verification, VerifyOptions } from "../use-cases/verify/options.ts";
import { observedSign, observedVerify, readable, recordedOn, sourceOf } from "./observed.ts";
import { operation } from "./operation.ts";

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
    options?: Pick<SignOptions, "signal" | "actor"> & Given<FormatReadOptions>,
  ): Promise<Uint8Array>;
}

export function documentApi<Sign, Read, Verified>(
  core: Core,
  load: () => Promise<Format>,
): DocumentApi<Sign, Read, Verified> {
  const api: DocumentApi = {
    sign: (input, options = {}) =>
      operation(core, options, async () => readAll(await observedSign(core, await load(), input, options))),
    signToSource: (input, options = {}) =>
      operation(core, options, async () => observedSign(core, await load(), input, options)),
    verify: (input, options = {}) =>
      operation(core, options, async () => observedVerify(core, await load(), input, options)),
    extend: (input, options) =>
      operation(core, options, async () =>
        readAll(
          await extendDocument(core, await load(), sourceOf(input, options ?? {}), readable(options ?? {})),
        ),
      ),
    prepare: (input, options) =>
      operation(core, options, async () =>
        prepareSignature(core, await load(), sourceOf(input, options ?? {}), readable(options ?? {})),
      ),
    assemble: (input, state, signature, options = {}) =>
      operation(core, options, async () => {
        const [format, document] = [await load(), sourceOf(input, options)];
        const facts = { actor: options.actor ?? null, format: format.name, signer: "remote" };
        const assemble = () =>
          assembleSignature(core, format, document, state, signature, readable(options), facts);
        return readAll(await recordedOn(core, "sign", document, facts, assemble));
      }),
  };
  // The format that `load` returns is what gives the options and the result their narrower types.
  return api as DocumentApi<Sign, Read, Verified>;
}
