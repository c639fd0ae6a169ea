import type { Hashing } from "../domain/basics/hashes.ts";
import type { PublicKey } from "../domain/pki/algorithms/public-key.ts";
import type { SignatureScheme } from "../domain/pki/algorithms/scheme.ts";

/** What is signed: the message where it is at hand, and otherwise its digest. */
export type SignedInput =
  | { readonly message: Uint8Array; readonly digest?: Uint8Array | undefined }
  | { readonly message?: undefined; readonly digest: Uint8Array };

/**
 * Hashing, randomness and public-key mathematics. Private keys never come here.
 *
 * @example
 * const counting: Crypto = { ...crypto, verify: (...args) => (calls++, crypto.verify(...args)) };
 */
export interface Crypto extends Hashing {
  random(length: number): Uint8Array;
  /** An ECDSA signature is r‖s. A key or signature that cannot be decoded gives false. */
  verify(
    scheme: SignatureScheme,
    key: PublicKey,
    input: SignedInput,
    signature: Uint8Array,
  ): boolean | Promise<boolean>;
}
