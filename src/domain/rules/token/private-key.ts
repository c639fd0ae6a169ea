import { concat } from "../../basics/bytes/bytes.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { parseDer } from "../../encodings/der/node.ts";
import { Tag } from "../../encodings/der/tags.ts";
import { readMagnitude, readOid } from "../../encodings/der/values.ts";
import { KeyOid } from "../../pki/algorithms/identifier.ts";
import { CURVES, type CurveName, curveByOid } from "../../pki/algorithms/public-key.ts";

export type PrivateKeyParts =
  /** n, e, d, p, q, d mod (p-1), d mod (q-1) and q⁻¹ mod p (RFC 8017 §A.1.2). */
  | { readonly type: "rsa"; readonly numbers: readonly Uint8Array[] }
  | { readonly type: "ec"; readonly curve: CurveName; readonly scalar: Uint8Array }
  | { readonly type: "ed25519"; readonly scalar: Uint8Array };

/** Takes a PKCS#8 PrivateKeyInfo apart (RFC 5958 §2), as C_CreateObject wants it. */
export function parsePrivateKey(pkcs8: Uint8Array): PrivateKeyParts {
  const fields = parseDer(pkcs8).fields();
  fields.next(Tag.integer);
  const algorithm = fields.next(Tag.sequence).fields();
  const id = readOid(algorithm.next());
  const key = fields.next().unwrap();
  if (id === KeyOid.ed25519) return { type: "ed25519", scalar: key.octets() };
  if (id === KeyOid.rsa || id === KeyOid.rsaPss)
    return { type: "rsa", numbers: key.children().slice(1, 9).map(readMagnitude) };
  const named = id === KeyOid.ec ? algorithm.optional(Tag.oid) : undefined;
  const curve = named && curveByOid(readOid(named));
  if (!curve)
    throw new SealwrightError(
      "incompatible_alg",
      "Only RSA, named-curve EC and Ed25519 keys can be put in a token.",
    );
  const inner = key.fields();
  inner.next(Tag.integer);
  const scalar = inner.next().octets();
  const width = Math.ceil(CURVES[curve].bits / 8);
  return { type: "ec", curve, scalar: concat([new Uint8Array(width), scalar]).subarray(-width) };
}
