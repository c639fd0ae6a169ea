import { parseDer } from "../../encodings/der/node.ts";
import { Tag } from "../../encodings/der/tags.ts";
import { bitString, element, integer, octetString, oid, sequence } from "../../encodings/der/write.ts";
import { algorithmOid } from "./identifier.ts";
import { ML_DSA, type MlDsaSet, mlDsaSetOf } from "./ml-dsa.ts";

/** At least one of its two forms (RFC 9881 §6). */
export interface MlDsaPrivateKey {
  readonly set: MlDsaSet;
  readonly seed: Uint8Array | undefined;
  readonly expanded: Uint8Array | undefined;
}

const SEED_TAG = 0x80;

/** Undefined for a key of another kind. The parts are views of `pkcs8`. */
export function readMlDsaKey(pkcs8: Uint8Array): MlDsaPrivateKey | undefined {
  const fields = parseDer(pkcs8).fields();
  fields.next(Tag.integer);
  const set = mlDsaSetOf(algorithmOid(fields.next(Tag.sequence)));
  if (!set) return undefined;
  const key = fields.next(Tag.octetString).unwrap();
  if (key.tag === SEED_TAG) return { set, seed: key.content, expanded: undefined };
  if (key.tag !== Tag.sequence) return { set, seed: undefined, expanded: key.octets() };
  const both = key.fields();
  return { set, seed: both.next().octets(), expanded: both.next().octets() };
}

export const mlDsaPkcs8 = (set: MlDsaSet, seed: Uint8Array): Uint8Array =>
  sequence(integer(0), sequence(oid(ML_DSA[set].oid)), octetString(element(SEED_TAG, [seed])));

export const mlDsaSpki = (set: MlDsaSet, key: Uint8Array): Uint8Array =>
  sequence(sequence(oid(ML_DSA[set].oid)), bitString(key));
