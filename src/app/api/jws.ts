import { fromUtf8, utf8 } from "../../domain/basics/bytes/bytes.ts";
import { readAll } from "../../domain/basics/bytes/source.ts";
import type { JwsSignOptions, JwsVerified } from "../../domain/formats/jws/options.ts";
import type { ProfileOptions } from "../../domain/rules/jurisdiction/options.ts";
import type { Input } from "../foundations/input.ts";
import { optionsOf, splitOptions } from "../use-cases/calls.ts";
import { formatNamed } from "../use-cases/formats.ts";
import { operation } from "../use-cases/operation.ts";
import type { AllParts } from "../use-cases/parts.ts";
import type { KeyOptions } from "../use-cases/sign/options.ts";
import { SIGN } from "../use-cases/sign/options.ts";
import type { PreparedSignature, PrepareOptions } from "../use-cases/sign/two-phase.ts";
import type { Verification, VerifyOptions } from "../use-cases/verify/options.ts";
import { VERIFY } from "../use-cases/verify/options.ts";
import { verifyDocument } from "../use-cases/verify/verify-document.ts";
import { documentApi } from "./documents.ts";
import { late } from "./late.ts";

/**
 * An outer signature that attests a verified inner one.
 *
 * @example
 * const { jws, payload } = await sw.jws.chainSign(inner, body);
 */
export interface ChainSignature {
  /** The outer detached JWS. */
  readonly jws: string;
  /** What it signs: the JSON `{"jws", "certSha256", "subject", "signedAt"}`. */
  readonly payload: Uint8Array;
  /** The inner signer. */
  readonly subject: string;
}

/**
 * JSON Web Signatures, detached and unencoded by default (RFC 7797).
 *
 * @example
 * const jws = await sw.jws.sign(body);
 * const { subject } = await sw.jws.verify(jws, body);
 */
export interface JwsApi {
  /** The HTTP header that the config names for a JWS. */
  readonly headerName: string;
  sign(payload: Input, options?: KeyOptions & ProfileOptions & JwsSignOptions): Promise<string>;
  /** Takes the compact and JSON forms. `payload` may be left out when the JWS carries it. */
  verify(
    jws: string | Uint8Array,
    payload?: Input,
    options?: VerifyOptions,
  ): Promise<Verification & JwsVerified>;
  /** Verifies `jws`, and only then signs a record of it. */
  chainSign(
    jws: string,
    payload?: Input,
    options?: KeyOptions & JwsSignOptions & VerifyOptions,
  ): Promise<ChainSignature>;
  prepare(payload: Input, options: PrepareOptions & JwsSignOptions): Promise<PreparedSignature>;
  assemble(
    payload: Input,
    state: string,
    signature: Uint8Array,
    options?: Pick<KeyOptions, "signal" | "actor">,
  ): Promise<string>;
}

export function jwsApi(parts: AllParts): JwsApi {
  const generic = documentApi<JwsSignOptions, object, JwsVerified>(parts, "jws");
  return {
    headerName: parts.config.signatureHeader ?? "JWS-Signature",
    sign: async (payload, options) => fromUtf8(await generic.sign(payload, options)),
    verify: (jws, payload, options) => generic.verify(jws, { ...options, payload }),
    prepare: generic.prepare,
    assemble: async (...parts) => fromUtf8(await generic.assemble(...parts)),
    chainSign: (jws, innerPayload, options = {}) =>
      operation(parts, options, async () => {
        const format = await formatNamed(parts, "jws");
        const [toVerify, toSign] = splitOptions(options, VERIFY.options, optionsOf(SIGN, format.about));
        const { subject, signatures } = await verifyDocument(parts, format, jws, {
          ...toVerify,
          payload: innerPayload,
        });
        const certSha256 = signatures[0]?.signer?.sha256;
        const payload = utf8(
          JSON.stringify({ jws, certSha256, subject, signedAt: parts.now().toISOString() }),
        );
        const { envelope: outer } = await late.signDocument(parts, format, payload, toSign, {
          signerSubjectId: subject,
        });
        return { jws: fromUtf8(readAll(outer)), payload, subject };
      }),
  };
}
