import { isSoftwareSlot } from "../../../domain/basics/slot-types.ts";
import type { ParsedSignature } from "../../../domain/formats/common/signature.ts";
import type { PublicKey } from "../../../domain/pki/algorithms/public-key.ts";
import type { Algorithm } from "../../../domain/pki/algorithms/scheme.ts";
import { policyById } from "../../../domain/rules/jurisdiction/brazil-policies.ts";
import type { Profile } from "../../../domain/rules/jurisdiction/profile.ts";
import { envelopeFormat, formatOptions, resolveProfile } from "../../../domain/rules/jurisdiction/profile.ts";
import type { AlgorithmChoice } from "../../foundations/allowed-algorithms.ts";
import { chooseAlgorithm } from "../../foundations/allowed-algorithms.ts";
import type { AuditFacts } from "../../foundations/audit/audit-log.ts";
import type { TrustChecking } from "../../foundations/settings.ts";
import type { JurisdictionRules, PlannedRequest, SigningPlan } from "../jurisdiction.ts";
import type { Parts } from "../parts.ts";
import type { Candidate, Eligible } from "./eligibility.ts";
import type { ProfileTsa } from "./profile-trust.ts";
import { signingTrust } from "./profile-trust.ts";

type Needs = Parts<TrustChecking | "trust">;

/** What one jurisdiction adds to the plan that all have in common. */
export interface Demands {
  readonly tsa: ProfileTsa;
  /** Throws what is wrong with the request or the config. */
  check(request: PlannedRequest): Promise<unknown>;
  chooseAlgorithm?(key: PublicKey, choice: AlgorithmChoice): Algorithm;
  /** Undefined at a level that takes any key. */
  accept(candidate: Candidate): Promise<Eligible | undefined>;
}

/** The two ways to a plan, from what a jurisdiction demands under each of its profiles. */
export function planning(
  parts: Needs,
  demandsOf: (profile: Profile, format: string, facts: AuditFacts) => Demands,
): Pick<JurisdictionRules, "signing" | "assembling"> {
  function plan(format: string, profile: Profile, facts: AuditFacts): SigningPlan {
    const { jurisdiction, baseline, level, policy } = profile;
    Object.assign(facts, { jurisdiction, baseline, level: level ?? undefined, policy: policy ?? undefined });
    const demands = demandsOf(profile, envelopeFormat(format), facts);
    const trust = signingTrust(parts, demands.tsa, { anchors: [] });
    return {
      profile,
      trust,
      references: policy === "AD-RV",
      async options(request) {
        const options = { ...request, ...formatOptions(format, profile, request) };
        await demands.check(request);
        return options;
      },
      chooseAlgorithm: demands.chooseAlgorithm ?? ((key, choice) => chooseAlgorithm(parts, key, choice)),
      async accept(chain, key, signal) {
        const eligible = await demands.accept({
          chain,
          key,
          signal,
          inSoftware: isSoftwareSlot(key?.slot.config.type),
        });
        Object.assign(facts, eligible?.facts);
        return eligible ?? { chain, trust };
      },
    };
  }
  return {
    signing: (format, request, facts) =>
      plan(format, resolveProfile(format, request, parts.config.jurisdictions?.us?.intent), facts),
    assembling: (format, profile, facts) => plan(format, profile as Profile, facts),
  };
}

export const allUnderReferencePolicy = (signatures: readonly ParsedSignature[]): boolean =>
  signatures.every(({ policy }) => policyById(policy?.id)?.name === "AD-RV");
