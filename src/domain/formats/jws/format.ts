import { equalBytes, utf8 } from "../../basics/bytes/bytes.ts";
import { fromBase64Url, toBase64, toBase64Url } from "../../basics/bytes/encodings.ts";
import { asSource, type ByteSource, joinSources, readAll } from "../../basics/bytes/source.ts";
import { decodeText } from "../../basics/bytes/text.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { enforceLimit, type Limits } from "../../basics/limits.ts";
import type { PublicKey } from "../../pki/algorithms/public-key.ts";
import type { Format, PrepareContext, ReadOptions } from "../common/format.ts";
import type { ParsedSignature } from "../common/signature.ts";
import { JWS } from "./description.ts";
import { type JoseHeader, malformedJws, missingHeader, parseHeader } from "./header.ts";
import type { JwsSignOptions, JwsVerified } from "./options.ts";
import { readSerialization, type SerializedSignature } from "./serialization.ts";

const RESERVED = ["alg", "b64", "crit", "x5c"];

/** RFC 7518 §3.4 ties ECDSA to the NIST curves, and RFC 8812 §3.2 gives secp256k1 a name of its own. */
function checkCurve(key: PublicKey, alg: string): void {
  if (key.type === "ec" && key.curve === "secp256k1" && alg === "ES256") {
    throw new SealwrightError(
      "incompatible_alg",
      "In a JWS, ES256 is for P-256 alone. For a secp256k1 key, register ES256K under the config's algorithms, or use CAdES.",
    );
  }
  if (key.type === "ec" && key.curve.startsWith("brainpool")) {
    throw new SealwrightError(
      "incompatible_alg",
      "JWS has no algorithm for Brainpool keys. Use a NIST curve, or CAdES.",
    );
  }
}

function encodeHeader(
  { packaging, extraHeaders = {} }: JwsSignOptions,
  { algorithm, chain }: PrepareContext,
): string {
  const reserved = RESERVED.find((name) => Object.hasOwn(extraHeaders, name));
  if (reserved)
    throw new SealwrightError("invalid_argument", `The header "${reserved}" is reserved. Leave it out.`);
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

function embeddedPayload(text: string, { b64 }: JoseHeader): Uint8Array {
  const payload = b64 ? fromBase64Url(text) : utf8(text);
  if (!payload) throw malformedJws("has a payload that is not base64url");
  return payload;
}

function toParsed(entry: SerializedSignature, header: JoseHeader, payload: () => ByteSource, limits: Limits) {
  const value = fromBase64Url(entry.signature);
  if (!value) throw malformedJws("has a signature that is not base64url");
  const { alg, hint, b64, intent } = header;
  // `none` and HMAC never name a certificate: let the algorithm gate refuse them by name.
  const hinted = hint.certificate || hint.kid !== undefined || hint.certSha256;
  if (!hinted && !/^(?:none|HS\d+)$/i.test(alg)) throw missingHeader("x5c, x5t#S256 or kid");
  return {
    kind: "signature",
    alg,
    encodingContext: "jose",
    value,
    hint,
    signedInput: () =>
      joinSources([utf8(`${entry.protectedHeader}.`), b64 ? encodedPayload(payload(), limits) : payload()]),
    checkSigner: (certificate) => checkCurve(certificate.publicKey, alg),
    describe: async () => ({ covers: "the whole payload", ...(intent && { intent }) }),
  } satisfies ParsedSignature;
}

/** A payload given beside an attached one must be that same payload, or the caller would trust the wrong bytes. */
function payloadReader(content: Uint8Array | undefined, given: ReadOptions["payload"]): () => ByteSource {
  return () => {
    const source = given && asSource(given);
    if (content && source && (source.size !== content.length || !equalBytes(readAll(source), content))) {
      throw new SealwrightError(
        "signature_invalid",
        "The JWS carries another payload than the one given. Check the pair.",
      );
    }
    if (content || source) return source ?? asSource(content as Uint8Array);
    throw new SealwrightError("payload_required", "The JWS is detached. Pass what it signs as `payload`.");
  };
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
    enforceLimit(limits, "bufferedBytes", document.size, "The size of a JWS");
    const serialized = readSerialization(decodeText(readAll(document)).trim(), limits);
    const headers = serialized.signatures.map((entry) =>
      parseHeader(entry.protectedHeader, entry.unprotected, limits),
    );
    const [first] = headers;
    if (!first) return { signatures: [] };
    if (headers.some(({ b64 }) => b64 !== first.b64))
      throw malformedJws("has signatures that disagree on b64");
    const content = serialized.payload === "" ? undefined : embeddedPayload(serialized.payload, first);
    const payload = payloadReader(content, options.payload);
    return {
      signatures: serialized.signatures.map((entry, n) =>
        toParsed(entry, headers[n] as JoseHeader, payload, limits),
      ),
      verified: () => ({ header: JSON.parse(first.json), ...(content && { content }) }),
    };
  },
};
