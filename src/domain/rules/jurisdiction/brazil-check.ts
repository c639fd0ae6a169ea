import { equalBytes } from "../../basics/bytes/bytes.ts";
import type { EmbeddedTimestamp, ParsedSignature } from "../../formats/common/signature.ts";
import { type BrazilPolicy, brazilAlgorithms, inSigningPeriod, policyById } from "./brazil-policies.ts";

/**
 * A signature, held against the ICP-Brasil policy that it claims.
 *
 * @example
 * if (!signature.jurisdiction.policy?.conforms) console.log(signature.jurisdiction.policy?.brokenRules);
 */
export interface PolicyCheck {
  readonly id: string;
  /** Such as `AD-RT`; null for a policy that Sealwright does not know. */
  readonly name: string | null;
  readonly version: string | null;
  readonly conforms: boolean;
  readonly brokenRules: readonly string[];
}

interface SignatureFacts {
  readonly format: string;
  /** Proven, or else claimed. */
  readonly signedAt: Date;
  /** The kinds of the timestamps that are intact. */
  readonly timestamps: readonly EmbeddedTimestamp["kind"][];
  /** What the format's `describe` gave. */
  readonly described: Readonly<Record<string, unknown>>;
}

function mandatedTimestamps({ name, format }: BrazilPolicy): EmbeddedTimestamp["kind"][] {
  if (name === "AD-RB") return [];
  if (name === "AD-RT") return ["signature"];
  if (format === "pades") return ["signature", "archive"];
  return name === "AD-RA" ? ["archive"] : ["signature", "references"];
}

function brokenRules(policy: BrazilPolicy, signature: ParsedSignature, facts: SignatureFacts): string[] {
  const { format, described } = facts;
  const properties = Array.isArray(described.signedProperties) ? described.signedProperties : [];
  const holds = {
    "br.policy_format": policy.format === format,
    "br.policy_hash": signature.policy !== undefined && equalBytes(signature.policy.digest, policy.digest),
    "br.policy_period": inSigningPeriod(policy, facts.signedAt),
    "br.algorithm": brazilAlgorithms(format).includes(signature.alg),
    "br.timestamp": mandatedTimestamps(policy).every((kind) => facts.timestamps.includes(kind)),
    "br.subfilter": format !== "pades" || described.subFilter === "PBAD.PAdES",
    "br.signing_certificate": format !== "xades" || properties.includes("SigningCertificate"),
  };
  return Object.entries(holds).flatMap(([rule, held]) => (held ? [] : rule));
}

export function checkClaimedPolicy(signature: ParsedSignature, facts: SignatureFacts): PolicyCheck | null {
  if (!signature.policy) return null;
  const { id } = signature.policy;
  const policy = policyById(id);
  if (!policy) return { id, name: null, version: null, conforms: false, brokenRules: ["br.policy_known"] };
  const broken = brokenRules(policy, signature, facts);
  return { id, name: policy.name, version: policy.version, conforms: !broken.length, brokenRules: broken };
}
