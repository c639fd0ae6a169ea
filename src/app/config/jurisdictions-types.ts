import type { Certificates, TsaConfig } from "./shared-types.ts";

interface ProfileConfig {
  /** In place of the top-level `tsa`, for signatures under this profile. */
  readonly tsa?: TsaConfig | undefined;
  /** Where to ask, before signing, whether the chain is revoked. Default both; an empty list asks nobody. */
  readonly revocation?: readonly ("ocsp" | "crl")[] | undefined;
}

export interface BundleConfig extends ProfileConfig {
  /** Certificates that are trusted as they are. */
  readonly bundle?: Certificates | undefined;
  /** The URL or file that `trust update` takes more of them from. */
  readonly source?: string | undefined;
  /** The hash that the file at `source` must have. Plain HTTP needs it. */
  readonly sourceSha256?: string | undefined;
}

export interface TrustedListsConfig extends ProfileConfig {
  /** The Commission's certificates, as the Official Journal publishes them. */
  readonly signers?: Certificates | undefined;
  /** Default: the Commission's address. */
  readonly lotlUrl?: string | undefined;
  /** The national lists to use, such as `BE`. Default: all. */
  readonly territories?: readonly string[] | undefined;
}

/**
 * Each jurisdiction's trust and TSA.
 *
 * @example
 * const jurisdictions: JurisdictionsConfig = { br: { bundle: "icp-brasil.pem" }, eu: { signers: "commission.pem" } };
 */
export interface JurisdictionsConfig {
  /** The folder for fetched lists and bundles. Whoever can write to it decides what is trusted. Default `trust-cache`. */
  readonly cache?: string | undefined;
  /** Starts of addresses, each with the URL or path to put in its place. */
  readonly mirrors?: Readonly<Record<string, string>> | undefined;
  /** Milliseconds for one download. Default 30,000. */
  readonly timeout?: number | undefined;
  readonly br?: BundleConfig | undefined;
  readonly eu?: TrustedListsConfig | undefined;
  /** `intent` is the statement to sign when a call gives none. */
  readonly us?: (BundleConfig & { readonly intent?: string | undefined }) | undefined;
}
