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
function readJson(text: string, limits: Limits): SerializedJws {
  const jws = parseJson(text, limits);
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
  return { payload, signatures: signatures.map(readJsonSignature) };
}

export function readSerialization(text: string, limits: Limits): SerializedJws {
  if (text.startsWith("{")) return readJson(text, limits);
  const [protectedHeader, payload, signature, extra] = text.split(".", 4);
  if (!protectedHeader || payload === undefined || signature === undefined || extra !== undefined) {
    throw malformedJws("does not have three segments");
  }
  return { payload, signatures: [{ protectedHeader, unprotected: undefined, signature }] };
}
