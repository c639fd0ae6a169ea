// Writing a JWS again with more in it. Every signed text, and every member that we do not know, stays as it is.

import { utf8 } from "../../basics/bytes/bytes.ts";
import { asSource, type ByteSource } from "../../basics/bytes/source.ts";
import type { SerializedJws } from "../jws/serialization.ts";
import { listOf } from "./claims.ts";

type Members = Record<string, unknown>;

/** The compact form has no place for anything unsigned, so it becomes the flattened one. */
function asJson({ json, payload, signatures: [only] }: SerializedJws): Members {
  return (
    json ?? { ...(payload && { payload }), protected: only?.protectedHeader, signature: only?.signature }
  );
}

const written = (jws: Members) => asSource(utf8(JSON.stringify(jws)));

/** `added` has the new `etsiU` entries of each signature. */
export function withItems(serialized: SerializedJws, added: readonly (readonly unknown[])[]): ByteSource {
  const jws = asJson(serialized);
  const extended = (signature: unknown, index: number): Members => {
    const [header, more = []] = [serialized.signatures[index]?.unprotected, added[index]];
    const etsiU = [...listOf(header?.etsiU), ...more];
    return { ...(signature as Members), ...(more.length > 0 && { header: { ...header, etsiU } }) };
  };
  return written(
    "signatures" in jws ? { ...jws, signatures: listOf(jws.signatures).map(extended) } : extended(jws, 0),
  );
}

/** Only the general form holds several. */
export function withSignature(serialized: SerializedJws, added: Members): ByteSource {
  const jws = asJson(serialized);
  if ("signatures" in jws) return written({ ...jws, signatures: [...listOf(jws.signatures), added] });
  const { protected: protectedHeader, header, signature, ...rest } = jws;
  return written({ ...rest, signatures: [{ protected: protectedHeader, header, signature }, added] });
}
