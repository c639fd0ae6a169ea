import { hasCode } from "../../../domain/basics/errors/error.ts";
import type { PublicKey } from "../../../domain/pki/algorithms/public-key.ts";
import { describeKey } from "../../../domain/pki/algorithms/public-key.ts";
import type { Algorithm } from "../../../domain/pki/algorithms/scheme.ts";
import { brazilHolder, checkCertificateType } from "../../../domain/rules/jurisdiction/brazil-certificate.ts";
import { checkClaimedPolicy } from "../../../domain/rules/jurisdiction/brazil-check.ts";
import {
  brazilAlgorithms,
  inSigningPeriod,
  newestPolicy,
} from "../../../domain/rules/jurisdiction/brazil-policies.ts";
import { violation } from "../../../domain/rules/jurisdiction/refusals.ts";
import type { AlgorithmChoice } from "../../foundations/allowed-algorithms.ts";
import { chooseAlgorithm } from "../../foundations/allowed-algorithms.ts";
import type { TrustChecking } from "../../foundations/settings.ts";
import type { JurisdictionRules } from "../jurisdiction.ts";
import type { Inspected } from "../jurisdiction-report.ts";
import type { Parts } from "../parts.ts";
import { bundleRules } from "./bundle-rules.ts";
import { orProblem } from "./findings.ts";
import { planning } from "./plan.ts";

type Needs = Parts<TrustChecking | "trust">;

async function brazilFindings(format: string, { signature, signer, timeline, described, at }: Inspected) {
  const timestamps = timeline.timestamps.flatMap(({ stamp, integrity }) =>
    integrity === "intact" ? stamp.kind : [],
  );
  const signedAt = timeline.provenTime ?? signature.signingTime ?? at;
  return {
    level: null,
    holder: (await orProblem(() => signer && brazilHolder(signer))).found ?? null,
    policy: checkClaimedPolicy(signature, { format, signedAt, timestamps, described }),
  };
}

function checkSigningPeriod(policy: ReturnType<typeof newestPolicy>, at: Date): void {
  if (!policy || inSigningPeriod(policy, at)) return;
  const period = `${policy.notBefore.toISOString().slice(0, 10)} to ${policy.notAfter.toISOString().slice(0, 10)}`;
  throw violation(
    "br.policy_period",
    `${policy.name} may be signed under only from ${period}. Check the time.`,
  );
}

function listedAlgorithm(
  parts: Parts<"algorithms" | "allowedAlgs">,
  format: string,
  key: PublicKey,
  choice: AlgorithmChoice,
): Algorithm {
  const listed = brazilAlgorithms(format);
  const asked = choice.requested ?? choice.pinned;
  const rule = `ICP-Brasil's policies list only ${listed.join(", ")}`;
  if (asked !== undefined && !listed.includes(asked.toUpperCase()))
    throw violation("br.algorithm", `${rule}. Choose one of those, or leave the algorithm out.`);
  try {
    const narrowed = listed.filter((name) => choice.narrowed?.includes(name) ?? true);
    return chooseAlgorithm(parts, key, { ...choice, narrowed });
  } catch (error) {
    if (asked !== undefined || !hasCode(error, "incompatible_alg")) throw error;
    const remedy =
      key.type === "rsa" ? "Add RS256 to allowedAlgs." : "Allow one that does, or use an RSA key.";
    throw violation(
      "br.algorithm",
      `${rule}, and no allowed one of them fits the ${describeKey(key)} key. ${remedy}`,
    );
  }
}

/** ICP-Brasil. */
export function brazil(parts: Needs): JurisdictionRules {
  const { rules, store, tsa, accept } = bundleRules(parts, "br", brazilFindings);
  const plans = planning(parts, (profile, format, facts) => {
    const policy = newestPolicy(format, profile.policy ?? undefined);
    facts.policyId = policy?.id;
    return {
      tsa,
      async check({ signingTime = parts.now() }) {
        checkSigningPeriod(policy, signingTime);
        await store.required();
      },
      chooseAlgorithm: (key, choice) =>
        // An NF-e claims none of ICP-Brasil's policies, and its schema fixes SHA-1.
        choice.demandedIn === "br" && profile.policy === null
          ? chooseAlgorithm(parts, key, choice)
          : listedAlgorithm(parts, format, key, choice),
      async accept(candidate) {
        const [leaf] = candidate.chain;
        const eligible = await accept(candidate, () => checkCertificateType(leaf, candidate.inSoftware));
        facts.certificateType = brazilHolder(leaf).certificateType || undefined;
        return eligible;
      },
    };
  });
  return { ...rules, ...plans };
}
