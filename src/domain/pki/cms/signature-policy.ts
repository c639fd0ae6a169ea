import type { HashName } from "../../basics/hashes.ts";

/** The explicit policy that a signature claims to follow. */
export interface SignaturePolicy {
  /** A dotted OID, or for XAdES any URI. */
  readonly id: string;
  readonly hash: HashName;
  readonly digest: Uint8Array;
  readonly uri?: string | undefined;
}
