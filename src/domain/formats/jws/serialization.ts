import { fromBase64Url } from "../../basics/bytes/encodings.ts";
import { type ByteSource, readAll } from "../../basics/bytes/source.ts";
import { decodeText } from "../../basics/bytes/text.ts";
import { isRecord, parseJson } from "../../basics/json.ts";
import { enforceLimit, type Limits } from "../../basics/limits.ts";
import { malformedJws } from "./header.ts";

export interface SerializedSignature {
  readonly protectedHeader: string;
  readonly unprotected: Record<string, unknown> | undefined;
  readonly signature: string;
}

export interface SerializedJws {
  /** Empty when the payload is detached (RFC 7515 appendix F). */
  readonly payload: string;
  readonly signatures: readonly SerializedSignature[];
  /** All of it, unless it is in the compact form. */
  readonly json?: Record<string, unknown>;
}

function readJsonSignature(entry: unknown): SerializedSignature {
  if (!isRecord(entry)) throw malformedJws("has a signature that is not an object");
  const { protected: protectedHeader = "", header, signature } = entry;
  if (
    typeof protectedHeader !== "string" ||
    typeof signature !== "string" ||
    !(header === undefined || isRecord(header))
  ) {
    throw malformedJws("lacks a signature, or has a header of the wrong type");
  }
  return { protectedHeader, unprotected: header, signature };
}

/** The general and flattened forms of RFC 7515 §7.2. */
export function readJsonForm(jws: unknown, limits: Limits): SerializedJws {
  if (!isRecord(jws)) throw malformedJws("is not valid JSON");
  const { payload = "", signatures = [jws] } = jws;
  if (
    typeof payload !== "string" ||
    !Array.isArray(signatures) ||
    ("signatures" in jws && "signature" in jws)
  ) {
    throw malformedJws("is in neither the general nor the flattened JSON form");
  }
  enforceLimit(limits, "signatures", signatures.length, "The number of signatures");
  return { payload, signatures: signatures.map(readJsonSignature), json: jws };
}

export function readJwsText(text: string, limits: Limits): SerializedJws {
  if (text.startsWith("{")) return readJsonForm(parseJson(text, limits), limits);
  const [protectedHeader, payload, signature, extra] = text.split(".", 4);
  if (!protectedHeader || payload === undefined || signature === undefined || extra !== undefined) {
    throw malformedJws("does not have three segments");
  }
  return { payload, signatures: [{ protectedHeader, unprotected: undefined, signature }] };
}

export function readSerialization(document: ByteSource, limits: Limits): SerializedJws {
  enforceLimit(limits, "bufferedBytes", document.size, "The size of a JWS");
  return readJwsText(decodeText(readAll(document)).trim(), limits);
}

export function signatureValue({ signature }: SerializedSignature): Uint8Array {
  const value = fromBase64Url(signature);
  if (!value) throw malformedJws("has a signature that is not base64url");
  return value;
}
