import { fromStrictUtf8, fromUtf8, utf8 } from "../../basics/bytes/bytes.ts";
import { fromBase64, fromBase64Url, toHex } from "../../basics/bytes/encodings.ts";
import { hasCode, SealwrightError } from "../../basics/errors/error.ts";
import { isRecord, parseJson } from "../../basics/json.ts";
import { enforceLimit, type Limits } from "../../basics/limits.ts";
import type { PublicKey } from "../../pki/algorithms/public-key.ts";
import { type Certificate, parseCertificate } from "../../pki/x509/certificate.ts";
import type { SignerHint } from "../common/signature.ts";

export function malformedJws(problem: string): SealwrightError {
  return new SealwrightError("malformed_jws", `The JWS ${problem}. Pass it exactly as it was received.`);
}

/** RFC 7518 §3.4 ties ECDSA to the NIST curves, and RFC 8812 §3.2 gives secp256k1 a name of its own. */
export function checkCurve(key: PublicKey, alg: string): void {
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

export function refuseReserved(extraHeaders: object, names: readonly string[]): void {
  const reserved = names.find((name) => Object.hasOwn(extraHeaders, name));
  if (reserved)
    throw new SealwrightError("invalid_argument", `The header "${reserved}" is reserved. Leave it out.`);
}

export interface JoseHeader {
  readonly alg: string;
  /** False when the payload is signed as it is (RFC 7797 §3). */
  readonly b64: boolean;
  readonly hint: SignerHint;
  /** The US profile's declaration, if it is among the protected parameters. */
  readonly intent: string | undefined;
  /** The protected parameters. A remembered header shares them among calls. */
  readonly parameters: Readonly<Parameters>;
  /** How the signing input starts: the encoded parameters, and a dot. */
  readonly prefix: Uint8Array;
}

type Parameters = Record<string, unknown>;

function decodeProtected(encoded: string): string {
  const bytes = fromBase64Url(encoded);
  const text = bytes && fromStrictUtf8(bytes);
  if (text !== undefined) return text;
  throw malformedJws("has a header that is not base64url of UTF-8");
}

/** RFC 7515 §4.1.11 and RFC 7797 §6. */
function readB64(parameters: Parameters, unprotected: Parameters, understood: readonly unknown[]): boolean {
  const { b64 = true, crit } = parameters;
  const violation = (problem: string) =>
    new SealwrightError(
      "b64_crit_violation",
      `The JWS ${problem} (RFC 7797 §6). Have the sender correct its header.`,
    );
  if ("b64" in unprotected || "crit" in unprotected)
    throw violation("has b64 or crit outside the protected header");
  if (typeof b64 !== "boolean") throw malformedJws("has a b64 that is not a boolean");
  const critical: unknown[] = Array.isArray(crit) ? crit : [];
  if (!b64 && !critical.includes("b64")) throw violation("sets b64 to false without listing it in crit");
  if (critical.includes("b64") && !("b64" in parameters))
    throw violation("lists b64 in crit without setting it");
  if (crit !== undefined && critical.length === 0) throw malformedJws("has a crit that lists nothing");
  const unknown = critical.find((name) => name !== "b64" && !understood.includes(name));
  if (unknown === "sigT" || unknown === "sigD")
    throw new SealwrightError(
      "malformed_jws",
      `The JWS marks ${unknown} as critical. Read it as the format jades.`,
    );
  if (unknown !== undefined) throw malformedJws("marks as critical a parameter that is not understood");
  if (
    critical.some((name) => !Object.hasOwn(parameters, `${name}`) && !Object.hasOwn(unprotected, `${name}`))
  )
    throw malformedJws("marks as critical a parameter that it does not have");
  return b64;
}

function readChain(x5c: unknown, limits: Limits): Certificate[] {
  if (x5c === undefined) return [];
  if (!Array.isArray(x5c) || x5c.length === 0)
    throw malformedJws("has an x5c that is not a list of certificates");
  enforceLimit(limits, "chainLength", x5c.length, "The number of certificates in x5c");
  return x5c.map((entry) => {
    try {
      const der = typeof entry === "string" ? fromBase64(entry) : undefined;
      if (der) return parseCertificate(der);
    } catch (error) {
      if (!hasCode(error, "invalid_certificate")) throw error;
    }
    throw malformedJws("has an x5c entry that is not a certificate");
  });
}

function readHint({ x5c, kid, "x5t#S256": thumbprint }: Record<string, unknown>, limits: Limits): SignerHint {
  const digest = typeof thumbprint === "string" ? fromBase64Url(thumbprint) : undefined;
  if (thumbprint !== undefined && digest?.length !== 32)
    throw malformedJws("has an x5t#S256 that is not a SHA-256 hash");
  if (kid !== undefined && typeof kid !== "string") throw malformedJws("has a kid that is not a string");
  const certificates = Object.freeze(readChain(x5c, limits));
  return Object.freeze({
    certificate: certificates[0],
    certificates,
    kid,
    certSha256: digest && toHex(digest),
  });
}

const enforceSize = (encoded: string, limits: Limits) =>
  enforceLimit(limits, "jwsHeaderBytes", Math.floor((encoded.length * 3) / 4), "The size of the JWS header");

/** `understood` are the parameters, beside `b64`, that `crit` may list. */
export function readHeader(
  encoded: string,
  unprotected: Parameters,
  limits: Limits,
  understood: readonly string[] = [],
): JoseHeader {
  enforceSize(encoded, limits);
  const parameters = encoded === "" ? {} : parseJson(decodeProtected(encoded), limits);
  if (!isRecord(parameters)) throw malformedJws("has a header that is not a JSON object");
  if (Object.keys(unprotected).some((name) => Object.hasOwn(parameters, name))) {
    throw malformedJws("has a parameter in both of its headers");
  }
  const all = { ...unprotected, ...parameters };
  if (typeof all.alg !== "string") throw missingHeader("alg");
  const intent = typeof parameters.intent === "string" ? parameters.intent : undefined;
  return {
    alg: all.alg,
    b64: readB64(parameters, unprotected, understood),
    hint: readHint(all, limits),
    intent,
    parameters,
    prefix: utf8(`${encoded}.`),
  };
}

function missingHeader(name: string): SealwrightError {
  const message = `The JWS has no ${name} in its header. Have the sender add it.`;
  return new SealwrightError("missing_required_header", message, { header: name });
}

/** `none` and HMAC never name a certificate: let the algorithm gate refuse them by name. */
export function requireHint({ alg, hint }: Pick<JoseHeader, "alg" | "hint">): void {
  const hinted = hint.certificate || hint.kid !== undefined || hint.certSha256 || hint.identifies;
  if (!hinted && !/^(?:none|HS\d+)$/i.test(alg)) throw missingHeader("x5c, x5t#S256 or kid");
}

/** A sender repeats one header on every message, and decoding its chain costs more than the mathematics. */
const recent = new WeakMap<Limits, Map<string, { encoded: string; header: JoseHeader }>>();
const REMEMBERED_HEADERS = 256;
const REMEMBERED_LENGTH = 16_384;

export function parseHeader(
  encoded: string,
  unprotected: Record<string, unknown> | undefined,
  limits: Limits,
) {
  if (unprotected || encoded.length > REMEMBERED_LENGTH)
    return readHeader(encoded, unprotected ?? {}, limits);
  const cache = recent.get(limits) ?? new Map<string, { encoded: string; header: JoseHeader }>();
  // Hashing the whole header as a map key would cost as much as comparing it many times over.
  const keyOf = (text: string) => text.slice(0, 24) + text.slice(text.length >> 2, (text.length >> 2) + 48);
  const known = cache.get(keyOf(encoded));
  if (known?.encoded === encoded) return known.header;
  const header = readHeader(encoded, {}, limits);
  if (cache.size >= REMEMBERED_HEADERS) cache.clear();
  // A copy: a substring would keep the whole JWS alive, payload and all.
  const copy = fromUtf8(utf8(encoded));
  recent.set(limits, cache.set(keyOf(copy), { encoded: copy, header }));
  return header;
}
