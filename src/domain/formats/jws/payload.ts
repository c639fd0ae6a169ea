import { equalBytes, utf8 } from "../../basics/bytes/bytes.ts";
import { fromBase64Url } from "../../basics/bytes/encodings.ts";
import { asSource, type ByteSource, readAll } from "../../basics/bytes/source.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { ReadOptions } from "../common/format.ts";
import { type JoseHeader, malformedJws } from "./header.ts";

/** Undefined when the payload is detached. All signatures must read it in one way (RFC 7797 §3). */
export function embeddedPayload(text: string, headers: readonly JoseHeader[]): Uint8Array | undefined {
  const b64 = headers[0]?.b64;
  if (headers.some((header) => header.b64 !== b64)) throw malformedJws("has signatures that disagree on b64");
  if (text === "") return undefined;
  const payload = b64 ? fromBase64Url(text) : utf8(text);
  if (!payload) throw malformedJws("has a payload that is not base64url");
  return payload;
}

/** A payload given beside an attached one must be that same payload, or the caller would trust the wrong bytes. */
export function payloadReader(
  content: Uint8Array | undefined,
  given: ReadOptions["payload"],
): () => ByteSource {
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
