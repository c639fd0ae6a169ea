import type { HashName } from "../../basics/hashes.ts";
import type { MlDsaSet } from "./ml-dsa.ts";

/**
 * The mathematics of a signature, apart from what any format calls it.
 *
 * @example
 * const scheme: SignatureScheme = { family: "rsa-pss", hash: "sha256", mgfHash: "sha256", saltLength: 32 };
 */
export type SignatureScheme =
  | { readonly family: "rsa-pkcs1" | "ecdsa" | "dsa"; readonly hash: HashName }
  | {
      readonly family: "rsa-pss";
      readonly hash: HashName;
      readonly mgfHash: HashName;
      readonly saltLength: number;
    }
  /** EdDSA signs the message itself; `hash` is what formats use for their own digests (RFC 8419 §3.1). */
  | { readonly family: "eddsa"; readonly hash: "sha512" }
  /** So does ML-DSA (RFC 9882 §3.3). */
  | { readonly family: "ml-dsa"; readonly hash: "sha512"; readonly set: MlDsaSet };

/** Whether it takes the message itself, and can do nothing with a digest. */
export const signsMessage = ({ family }: SignatureScheme): boolean =>
  family === "eddsa" || family === "ml-dsa";

/**
 * How an ECDSA signature is written: `jose` is fixed-width r‖s (JWS, XMLDSig, PKCS#11), and `der` is
 * the SEQUENCE of CMS and X.509. Other families are the same in both.
 *
 * @example
 * await sw.signBytes(bytes, { alg: "ES256", encodingContext: "jose" });
 */
export type EncodingContext = "der" | "jose";

/**
 * A named signature algorithm. Register your own under the config's `algorithms`.
 *
 * @example
 * const algorithm: Algorithm = { name: "RS3-256", scheme: { family: "rsa-pkcs1", hash: "sha3-256" } };
 */
export interface Algorithm {
  readonly name: string;
  readonly scheme: SignatureScheme;
  /** For ECDSA, the curves that it may be used with. Any curve when absent. */
  readonly curves?: readonly string[];
}
