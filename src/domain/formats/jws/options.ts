/**
 * How a JWS is made.
 *
 * @example
 * await sw.jws.sign(body, { extraHeaders: { kid: "2026-01" } });
 */
export interface JwsSignOptions {
  /** `detached` (the default) signs the payload unencoded and leaves it out; `attached` is an ordinary compact JWS. */
  readonly packaging?: "detached" | "attached" | undefined;
  /** Added to the protected header. `alg`, `b64`, `crit` and `x5c` are reserved. */
  readonly extraHeaders?: Readonly<Record<string, unknown>> | undefined;
}

/**
 * What verifying a JWS adds to the result.
 *
 * @example
 * const { header, content } = await sw.jws.verify(token);
 */
export interface JwsVerified {
  /** The protected header of the first signature. */
  readonly header: Readonly<Record<string, unknown>>;
  /** The payload, when it was inside the JWS. */
  readonly content?: Uint8Array;
}
