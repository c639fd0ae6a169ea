import type { ParsedSignature } from "../../domain/formats/common/signature.ts";
import type { PublicKey } from "../../domain/pki/algorithms/public-key.ts";
import type { Algorithm } from "../../domain/pki/algorithms/scheme.ts";
import type { Path } from "../../domain/pki/path/build.ts";
import type { ProfileOptions } from "../../domain/rules/jurisdiction/options.ts";
import type { Profile, ProfileRequest } from "../../domain/rules/jurisdiction/profile.ts";
import type { AlgorithmChoice } from "../foundations/allowed-algorithms.ts";
import type { AuditFacts } from "../foundations/audit/audit-log.ts";
import type { SigningKey } from "../foundations/slots/signing-key.ts";
import type { Trust } from "../foundations/trust/trust.ts";
import type { Inspected, JurisdictionReport, TrustSourceStatus } from "./jurisdiction-report.ts";

/** How one signature is made. */
export interface SigningPlan {
  readonly profile: Profile | undefined;
  /** Before the signer is known. It has the TSA to ask. */
  readonly trust: Trust;
  /** ICP-Brasil's AD-RV: references to the chain and its statuses, under a second timestamp. */
  readonly references: boolean;
  /** The request, with what the format must write. It refuses what is wrong before any slot is opened. */
  options<Request extends PlannedRequest>(request: Request): Promise<Request>;
  chooseAlgorithm(key: PublicKey, choice: AlgorithmChoice): Algorithm;
  /** Throws unless this key may sign, and completes its chain. A key that signs in two phases has no `key`. */
  accept(
    chain: Path,
    key: SigningKey | undefined,
    signal: AbortSignal | undefined,
  ): Promise<{ chain: Path; trust: Trust }>;
}

export type PlannedRequest = ProfileRequest & { readonly signingTime?: Date | undefined };

/** What `inspect` believes, and what it adds to the report of each signature. */
export interface InspectionRules {
  readonly trust: Trust;
  report(inspected: Inspected): Promise<JurisdictionReport | undefined>;
}

/** A jurisdiction, as the use cases see it. A plan notes what it finds in `facts`, for the audit log. */
export interface JurisdictionRules {
  signing(format: string, request: ProfileRequest, facts: AuditFacts): SigningPlan;
  /** The second phase of a signature that was prepared under `profile`. */
  assembling(format: string, profile: Profile | undefined, facts: AuditFacts): SigningPlan;
  /** It judges no signer: the signatures are already made. */
  extending(
    format: string,
    request: ProfileOptions,
    signatures: readonly ParsedSignature[],
  ): Promise<Pick<SigningPlan, "trust" | "references">>;
  inspecting(format: string, online: boolean): Promise<InspectionRules>;
  /** Its bundles and trusted lists. It uses no network. */
  sources(): Promise<TrustSourceStatus[]>;
  /** Fetches those now. */
  update(
    source: { readonly from?: string | undefined; readonly sha256?: string | undefined },
    facts: AuditFacts,
  ): Promise<void>;
}

export interface Jurisdictions {
  named(name: string | undefined): Promise<JurisdictionRules>;
  /** The one that a call names, or implies by an option that only it has. */
  askedFor(request: ProfileOptions): Promise<JurisdictionRules>;
}
