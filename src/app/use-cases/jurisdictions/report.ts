import type { Jurisdiction } from "../../../domain/basics/jurisdictions.ts";
import type { BrazilHolder } from "../../../domain/rules/jurisdiction/brazil-certificate.ts";
import type { PolicyCheck } from "../../../domain/rules/jurisdiction/brazil-check.ts";
import type { Intent } from "../../../domain/rules/jurisdiction/intent.ts";
import type { Level } from "../../../domain/rules/jurisdiction/options.ts";
import type { Qualification } from "../../../domain/rules/jurisdiction/qualification.ts";
import type { FreshnessState } from "../../../domain/rules/jurisdiction/trust-cache.ts";
import type { CertificateReport } from "../verify/report.ts";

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
