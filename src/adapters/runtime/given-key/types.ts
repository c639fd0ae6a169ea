import type { Certificate } from "../../../domain/pki/x509/certificate.ts";

type Bytes = Uint8Array | ArrayBuffer;

/** The key's certificate and its issuers: PEM, DER or PKCS#7, or a list of those. */
export type GivenChain = string | Bytes | readonly (string | Bytes | Certificate)[];

/**
 * What a `sign` callback is asked for. Sign either `digest`, as a digest, or `message`.
 *
 * @example
 * const sign = ({ digest, signal }: SignatureRequest) => kms.signDigest(digest, { signal });
 */
export interface SignatureRequest {
  /** Such as `RS256`. PSS has a salt as long as the hash. */
  readonly alg: string;
  readonly digest: Uint8Array;
  /** What `digest` is the hash of. EdDSA signs this. With other algorithms it is absent for a JWS payload over 64 KiB. */
  readonly message: Uint8Array | undefined;
  /** Fires when the call is aborted, or takes too long. */
  readonly signal: AbortSignal;
}

/**
 * The key for `openWithKey`: a PKCS#12 file, a private key, or a function that has a key elsewhere sign.
 *
 * @example
 * const key: GivenKey = { pkcs12: await readFile("company.pfx"), password };
 */
export type GivenKey =
  | {
      /** The file's bytes, or their base64. */
      readonly pkcs12: Bytes | string;
      readonly password?: string | undefined;
      /** Among several signing keys: a friendly name, a common name, a serial, or the start of a SHA-256 fingerprint. */
      readonly select?: string | undefined;
      /** Issuers that the file lacks. */
      readonly chain?: GivenChain | undefined;
    }
  | {
      /** PEM or DER, encrypted or not; a `CryptoKey`; or Node's `KeyObject`. */
      readonly privateKey: string | Bytes | object;
      readonly password?: string | undefined;
      /** It may be left out when the key's PEM holds it. */
      readonly chain?: GivenChain | undefined;
    }
  | {
      readonly chain: GivenChain;
      /** Those that `sign` can do, the preferred one first. Default: the strong ones that fit the certificate. */
      readonly algs?: readonly string[] | undefined;
      /** Returns the signature's bytes. ECDSA may be DER or r‖s. */
      sign(request: SignatureRequest): Bytes | Promise<Bytes>;
      /** Milliseconds for one call. Default 30,000. */
      readonly timeout?: number | undefined;
      /** Calls at once. Default 16. */
      readonly concurrency?: number | undefined;
    };
