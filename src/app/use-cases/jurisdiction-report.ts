import type { Jurisdiction } from "../../domain/basics/jurisdictions.ts";
import type { ParsedSignature } from "../../domain/formats/common/signature.ts";
import type { Certificate } from "../../domain/pki/x509/certificate.ts";
import type { BrazilHolder } from "../../domain/rules/jurisdiction/brazil-certificate.ts";
import type { PolicyCheck } from "../../domain/rules/jurisdiction/brazil-check.ts";
import type { Intent } from "../../domain/rules/jurisdiction/intent.ts";
import type { Level } from "../../domain/rules/jurisdiction/options.ts";
import type { Qualification } from "../../domain/rules/jurisdiction/qualification.ts";
import type { FreshnessState } from "../../domain/rules/jurisdiction/trust-cache.ts";
import type { CertificateReport } from "../foundations/trust/certificate-report.ts";
import type { Timeline } from "../foundations/trust/timestamp-judge.ts";

/**
 * One signature, as a jurisdiction sees it.
 *
 * @example
 * const { signatures } = await sw.inspect(bytes, { jurisdiction: "eu" });
 * if (signatures[0].jurisdiction?.level === "qes") console.log("qualified");
 */
export interface JurisdictionReport {
  readonly name: Jurisdiction;
  /** The highest level that it meets. Above `ses` and `simple`, that takes the indication TOTAL_PASSED. */
  readonly level: Level | null;
  /** The signer's path to the jurisdiction's anchors, revocation aside: the indication tells of that. */
  readonly chain: {
    readonly trusted: boolean;
    /** Leaf first. Empty when there is none. */
    readonly path: readonly CertificateReport[];
    readonly problem: string | null;
  };
  /** BR. It is what the certificate says, whether or not its chain is trusted. */
  readonly holder?: BrazilHolder | null;
  /** BR. Null when the signature claims no policy. */
  readonly policy?: PolicyCheck | null;
  /** EU: the entry of the signer's CA. `list` is how fresh the cached copy is. */
  readonly service?: {
    readonly territory: string;
    readonly provider: string;
    readonly name: string;
    readonly status: string;
    readonly list: FreshnessState;
  } | null;
  /** EU. */
  readonly certificate?: Qualification | null;
  /** EU: whether a qualified TSA stamped the signature. */
  readonly qualifiedTimestamp?: boolean;
  /** US. Null when none was signed, or the signature is not intact. */
  readonly intent?: Intent | null;
}

/**
 * One bundle or trusted list. Times are ISO 8601.
 *
 * @example
 * const ailing = (await sw.trust.status()).sources.filter(({ state }) => state !== "fresh");
 */
export interface TrustSourceStatus {
  readonly jurisdiction: Jurisdiction;
  /** For the EU: `EU` for the list of lists, or a state's code. */
  readonly territory: string | null;
  readonly state: FreshnessState | "unconfigured";
  readonly source: string | null;
  readonly checkedAt: string | null;
  readonly sequence: number | null;
  readonly nextUpdate: string | null;
  readonly certificates: number;
  /** Why the last refresh failed. */
  readonly problem: string | null;
}

/** What `inspect` has found of one signature. */
export interface Inspected {
  readonly signature: ParsedSignature;
  readonly signer: Certificate | undefined;
  readonly timeline: Timeline;
  readonly described: Readonly<Record<string, unknown>>;
  readonly intact: boolean;
  readonly passed: boolean;
  /** The proven time, or else the time to judge at. */
  readonly at: Date;
}
