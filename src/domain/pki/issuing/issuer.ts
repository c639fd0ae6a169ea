import { bitString, integer, octetString, oid, sequence, TRUE, tagged } from "../../encodings/der/write.ts";
import { signatureIdentifier } from "../algorithms/identifier.ts";
import type { SignatureScheme } from "../algorithms/scheme.ts";

/** A key that signs certificates, CRLs, responses or requests. ECDSA signatures are DER. */
export interface IssuingKey {
  readonly scheme: SignatureScheme;
  sign(message: Uint8Array): Promise<Uint8Array>;
}

/** The body, its algorithm and its signature, followed by `more`. */
export async function signBody(body: Uint8Array, key: IssuingKey, more?: Uint8Array): Promise<Uint8Array> {
  return sequence(body, signatureIdentifier(key.scheme), bitString(await key.sign(body)), more);
}

export const encodeExtension = (id: string, value: Uint8Array, critical = false): Uint8Array =>
  sequence(oid(id), critical ? TRUE : undefined, octetString(value));

/** A PKCS#10 request (RFC 2986 §4), with no attributes. */
export function certificationRequest(
  subject: Uint8Array,
  spki: Uint8Array,
  key: IssuingKey,
): Promise<Uint8Array> {
  return signBody(sequence(integer(0), subject, spki, tagged(0)), key);
}
