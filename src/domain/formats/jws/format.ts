import { utf8 } from "../../basics/bytes/bytes.ts";
import { toBase64, toBase64Url } from "../../basics/bytes/encodings.ts";
import { type ByteSource, joinSources, readAll } from "../../basics/bytes/source.ts";
import { copyJson } from "../../basics/json.ts";
import { enforceLimit, type Limits } from "../../basics/limits.ts";
import type { Format, PrepareContext, ReadOptions } from "../common/format.ts";
import type { ParsedSignature } from "../common/signature.ts";
import { JWS } from "./description.ts";
import { checkCurve, type JoseHeader, parseHeader, refuseReserved, requireHint } from "./header.ts";
import type { JwsSignOptions, JwsVerified } from "./options.ts";
import { embeddedPayload, payloadReader } from "./payload.ts";
import { readSerialization, type SerializedSignature, signatureValue } from "./serialization.ts";

const RESERVED = ["alg", "b64", "crit", "x5c"];

function encodeHeader(
  { packaging, extraHeaders = {} }: JwsSignOptions,
  { algorithm, chain }: PrepareContext,
): string {
  refuseReserved(extraHeaders, RESERVED);
  const unencoded = packaging === "attached" ? {} : { b64: false, crit: ["b64"] };
  const x5c = chain.map(({ der }) => toBase64(der));
  return toBase64Url(utf8(JSON.stringify({ alg: algorithm.name, ...unencoded, x5c, ...extraHeaders })));
}

const usualHeaders = new WeakMap<object, Map<string, Uint8Array>>();

/** The header and its dot. Without extra parameters it is the same for every signature of a key. */
function headerPrefix(options: JwsSignOptions, context: PrepareContext): Uint8Array {
  const known = (!options.extraHeaders && usualHeaders.get(context.chain)) || new Map<string, Uint8Array>();
  const variant = `${context.algorithm.name} ${options.packaging}`;
  const prefix = known.get(variant) ?? utf8(`${encodeHeader(options, context)}.`);
  if (!options.extraHeaders) usualHeaders.set(context.chain, known.set(variant, prefix));
  return prefix;
}

function encodedPayload(payload: ByteSource, limits: Limits): Uint8Array {
  enforceLimit(limits, "bufferedBytes", Math.ceil((payload.size * 4) / 3), "The size of a base64url payload");
  return utf8(toBase64Url(readAll(payload)));
}

function toParsed(entry: SerializedSignature, header: JoseHeader, payload: () => ByteSource, limits: Limits) {
  const value = signatureValue(entry);
  const { alg, hint, b64, intent } = header;
  requireHint(header);
  return {
    kind: "signature",
    alg,
    encodingContext: "jose",
    value,
    hint,
    signedInput: () => joinSources([header.prefix, b64 ? encodedPayload(payload(), limits) : payload()]),
    checkSigner: (certificate) => checkCurve(certificate.publicKey, alg),
    describe: async () => ({ covers: "the whole payload", ...(intent && { intent }) }),
  } satisfies ParsedSignature;
}

export const jws: Format<
  JwsSignOptions,
  ReadOptions,
  JwsVerified,
  { prefix: Uint8Array; attached: boolean }
> = {
  name: "jws",
  about: JWS,

  async prepare(payload, options, context) {
    checkCurve(context.chain[0].publicKey, context.algorithm.name);
    if ("policy" in options && options.policy)
      context.warn("`policy` does not apply to jws, and has no effect.");
    const prefix = headerPrefix(options, context);
    const attached = options.packaging === "attached";
    const signingInput = joinSources([prefix, attached ? encodedPayload(payload, context.limits) : payload]);
    return { signingInput, encodingContext: "jose", state: { prefix, attached } };
  },

  async assemble(payload, { prefix, attached }, signature, { limits }) {
    return joinSources([
      prefix,
      ...(attached ? [encodedPayload(payload, limits)] : []),
      utf8(`.${toBase64Url(signature)}`),
    ]);
  },

  readBack: (payload) => ({ payload }),

  async parse(document, options, { limits }) {
    const serialized = readSerialization(document, limits);
    const headers = serialized.signatures.map((entry) =>
      parseHeader(entry.protectedHeader, entry.unprotected, limits),
    );
    const [first] = headers;
    if (!first) return { signatures: [] };
    const content = embeddedPayload(serialized.payload, headers);
    const payload = payloadReader(content, options.payload);
    return {
      signatures: serialized.signatures.map((entry, n) =>
        toParsed(entry, headers[n] as JoseHeader, payload, limits),
      ),
      verified: () => ({ header: copyJson(first.parameters), ...(content && { content }) }),
    };
  },
};
