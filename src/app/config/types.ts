import type { Limits } from "../../domain/basics/limits.ts";
import type { Format } from "../../domain/formats/common/format.ts";
import type { Algorithm } from "../../domain/pki/algorithms/scheme.ts";
import type { Certificate } from "../../domain/pki/x509/certificate.ts";
import type { TrustPolicy } from "../../domain/rules/policy/policy.ts";
import type { JurisdictionsConfig } from "./jurisdictions-types.ts";
import type { ProviderConfig } from "./provider-types.ts";
import type { ServiceConfig } from "./service-types.ts";
import type { Certificates, ClientCertificate, Secret, TsaConfig } from "./shared-types.ts";

export type { Certificates, ClientCertificate, Secret, TsaConfig };

/**
 * Why a PIN is wanted.
 *
 * @example
 * const pin = ({ tokenLabel, finalTry }: PinRequest) => ask(`PIN for ${tokenLabel}${finalTry ? " (last try)" : ""}`);
 */
export interface PinRequest {
  readonly slot: string;
  readonly tokenLabel: string;
  /** `signature` for a key that wants its PIN for each signature. */
  readonly reason: "login" | "signature";
  /** A wrong PIN now locks the token. */
  readonly finalTry: boolean;
}

/**
 * A signing key inside a slot. One of `label` and `id` is required.
 *
 * @example
 * const signing: KeyConfig = { label: "platform-key", certLabel: "platform-cert" };
 */
export interface KeyConfig {
  readonly label?: string | undefined;
  /** CKA_ID, in hex. */
  readonly id?: string | undefined;
  readonly certLabel?: string | undefined;
  readonly certId?: string | undefined;
  /** The key's certificate, its issuers, or both, where the token does not hold them. */
  readonly chain?: Certificates | undefined;
  /** In Azure Key Vault or Vault, the key's version. */
  readonly version?: string | undefined;
  /** The only algorithm that this key signs with. */
  readonly alg?: string | undefined;
  /** The NIST SP 800-63 level, 1 to 3, to which the holder's identity was proved. */
  readonly ial?: number | undefined;
  /** The NIST SP 800-63 level, 1 to 3, at which the holder authenticates. */
  readonly aal?: number | undefined;
}

/**
 * A token and the keys on it.
 *
 * @example
 * const slot: SlotConfig = { type: "token", driver: "/usr/lib/opensc-pkcs11.so", pin: "prompt" };
 */
export interface SlotConfig {
  readonly type: "token" | "hsm" | "cloud_hsm" | "soft_hsm" | "software" | "memory" | "remote";
  /** The vendor's PKCS#11 module. */
  readonly driver?: string | undefined;
  /** A file whose path is passed to C_Initialize. */
  readonly driverConfig?: string | undefined;
  /** In place of `driverConfig`, a string that is passed as it is. NSS wants one. */
  readonly driverParameters?: string | undefined;
  /** Lets the driver write to this process's standard error. Some drivers log secrets there. */
  readonly driverStderr?: boolean | undefined;
  /** Added to the environment of the driver's process. */
  readonly driverEnv?: Readonly<Record<string, string>> | undefined;
  /** For a `software` slot, the token's file. */
  readonly path?: string | undefined;
  /** For a `memory` slot, a .p12 or .pfx file. Its password is the slot's `pin`. */
  readonly pkcs12?: string | undefined;
  /** Among several signing keys in that file: a name, a serial or a fingerprint. */
  readonly select?: string | undefined;
  /** For a `memory` slot, a PEM or DER file. If it is encrypted, its password is the slot's `pin`. */
  readonly privateKey?: string | undefined;
  /** For a `memory` slot, the certificates that its file lacks. */
  readonly chain?: Certificates | undefined;
  /** For a `remote` slot. */
  readonly provider?: ProviderConfig | undefined;
  /** Without it, the only initialised token is taken. */
  readonly slotMatch?: { readonly slotId: number } | { readonly tokenLabel: string } | undefined;
  /** `pad` is the reader's own keypad. */
  readonly pin?: Secret | "prompt" | "pad" | ((request: PinRequest) => string | Promise<string>) | undefined;
  readonly keys?: Readonly<Record<string, KeyConfig>> | undefined;
  /** Narrows the global list. */
  readonly allowedAlgs?: readonly string[] | undefined;
  /** Default 1, and 16 for a `remote` slot. Not for `token` slots. */
  readonly sessionPoolSize?: number | undefined;
  /** Calls that may wait for a session. Default 1024. */
  readonly queueSize?: number | undefined;
  /** Milliseconds before a silent driver is ended. Default 30,000. */
  readonly callTimeout?: number | undefined;
  /** Whether to wait for the first use before loading the driver. Default true for `token` slots only. */
  readonly lazy?: boolean | undefined;
  /** After `sessionTimeout`: ask for the PIN again (the default), or fail until `slots.login`. */
  readonly reauthentication?: "prompt" | "fail" | undefined;
}

/**
 * Trust in a list of keys.
 *
 * @example
 * const trustPolicy: PinnedPolicyConfig = { type: "pinned", pins: [{ certificate: "acme.pem", subject: "acme" }] };
 */
export interface PinnedPolicyConfig {
  readonly type: "pinned";
  /** Each has one of `spkiSha256` and `certificate`; a `kid` needs the certificate. */
  readonly pins?:
    | readonly {
        readonly subject: string;
        readonly spkiSha256?: string | undefined;
        readonly certificate?: string | Uint8Array | undefined;
        readonly kid?: string | undefined;
      }[]
    | undefined;
}

/**
 * Trust in listed signers whose certificates chain to a CA and are not revoked.
 *
 * @example
 * const trustPolicy: CaPolicyConfig = {
 *   type: "ca", caBundle: "roots.pem", revocation: ["ocsp", "crl"],
 *   allow: [{ dnMatch: "CN=*,O=Acme,C=CL", subject: "acme" }],
 * };
 */
export interface CaPolicyConfig {
  readonly type: "ca";
  readonly caBundle: Certificates;
  /** Each has one of `spkiSha256`, `certSha256` and `dnMatch`. */
  readonly allow: readonly {
    readonly subject: string;
    readonly spkiSha256?: string | undefined;
    readonly certSha256?: string | undefined;
    readonly dnMatch?: string | undefined;
  }[];
  /** The built-in sources, in the order to ask them. `embedded` alone means the document's own data, offline. */
  readonly revocation?: readonly ("ocsp" | "crl" | "embedded")[] | undefined;
  /** Returns an issuer's CRLs, as PEM or DER. Their signatures and dates are checked. */
  readonly crlFetcher?:
    | ((issuer: string, certificate: Certificate) => Promise<readonly Uint8Array[]>)
    | undefined;
  /** Its word is taken. `stapled` came with the document, and is unverified. */
  readonly ocspCheck?:
    | ((
        certificate: Certificate,
        chain: readonly Certificate[],
        hints: { readonly at: Date; readonly stapled: readonly Uint8Array[] },
      ) => Promise<"good" | "revoked" | "unknown">)
    | undefined;
  /** What to do when a source answers that it does not know the certificate. Default `abort`. */
  readonly revocationUnknownPolicy?: "abort" | "allow" | undefined;
  /** Lets the policy start with no revocation source. Never for production. */
  readonly development?: boolean | undefined;
  /** Certificates in a chain. Default `limits.chainLength`. */
  readonly maxDepth?: number | undefined;
  /** OIDs, one of which the signer's extended key usage must have. */
  readonly extendedKeyUsages?: readonly string[] | undefined;
  /** OIDs, one of which the path must be valid for. */
  readonly certificatePolicies?: readonly string[] | undefined;
}

/**
 * The config, as `sealwright.json` holds it or with functions for callbacks.
 *
 * @example
 * const sw = await open({ trustPolicy: { type: "pinned", pins: [{ certificate: "acme.pem", subject: "acme" }] } });
 */
export interface Config {
  readonly $schema?: string | undefined;
  /** The version of this format. */
  readonly version?: 1 | undefined;
  /** For signing and verifying. Default `["PS256"]`. */
  readonly allowedAlgs?: readonly string[] | undefined;
  /** Required when there are several slots. */
  readonly defaultSlot?: string | undefined;
  readonly slots?: Readonly<Record<string, SlotConfig>> | undefined;
  /** Each driver's path and SHA-256. */
  readonly driverPins?: Readonly<Record<string, string>> | undefined;
  /** Idle milliseconds before a PIN slot logs out; 0 for never. Default 300,000. */
  readonly sessionTimeout?: number | undefined;
  /** Default: pinned, with no pins. */
  readonly trustPolicy?: PinnedPolicyConfig | CaPolicyConfig | TrustPolicy | undefined;
  /** Signers' roots, for `inspect` and for collecting LT data. They authorize nobody. */
  readonly anchors?: Certificates | undefined;
  /** Whether the issuers that a signing key's own chain lacks are fetched from its caIssuers address. Default true. */
  readonly fetchIssuers?: boolean | undefined;
  /** Paths of TrueType or OpenType files for stamps, tried after a call's own and before the built-in font. */
  readonly fonts?: readonly string[] | undefined;
  /** Milliseconds. Default 30,000. */
  readonly maxClockSkew?: number | undefined;
  readonly tsa?: TsaConfig | undefined;
  readonly jurisdictions?: JurisdictionsConfig | undefined;
  readonly revocation?:
    | {
        /** Milliseconds for one fetch. Default 10,000. */
        readonly timeout?: number | undefined;
        /** Milliseconds after which an answer is too old, even before its nextUpdate. */
        readonly maxAge?: number | undefined;
        /** Refuse OCSP responses that do not echo our nonce. */
        readonly requireNonce?: boolean | undefined;
        /** OCSP responders that answer for `issuers`, and for no other CA, without being certified by them. */
        readonly responders?:
          | readonly { readonly certificates: Certificates; readonly issuers: Certificates }[]
          | undefined;
      }
    | undefined;
  /**
   * An HTTP proxy's URL, a secret that holds it, or `"env"` for HTTP_PROXY, HTTPS_PROXY and NO_PROXY.
   * The CLI and the service default to `"env"`, and the library to none.
   */
  readonly proxy?: string | Secret | undefined;
  readonly audit?:
    | {
        /** An SQLite file, a `postgres://` URL, or a secret that holds one. */
        readonly database: string | Secret;
        /** Record every verification too. */
        readonly verifications?: boolean | undefined;
      }
    | undefined;
  readonly service?: ServiceConfig | undefined;
  /** The HTTP header of a detached JWS. Default `JWS-Signature`. */
  readonly signatureHeader?: string | undefined;
  /** Default `sealwright`. */
  readonly telemetryPrefix?: string | undefined;
  readonly limits?: { readonly [Name in keyof Limits]?: number | undefined } | undefined;
  readonly algorithms?: readonly Algorithm[] | undefined;
  readonly formats?: readonly Format[] | undefined;
  /** The development CA that `init --dev` made. */
  readonly devPki?: { readonly path: string; readonly port: number } | undefined;
}
