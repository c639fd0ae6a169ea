import { primitiveTag } from "../../encodings/der/tags.ts";
import { readCount, readOid } from "../../encodings/der/values.ts";
import { type Certificate, isSelfIssued } from "../x509/certificate.ts";
import { certificatePolicies, ExtensionOid, extension } from "../x509/extensions.ts";
import { chainInvalid } from "./validity.ts";

const ANY_POLICY = "2.5.29.32.0";

/**
 * The policy inputs of RFC 5280 §6.1.1.
 *
 * @example
 * await validatePath({ leaf, anchors, policies: ["2.16.76.1.2.3.1"], requireExplicitPolicy: true });
 */
export interface PolicyInputs {
  /** The acceptable certificate policies. Any, when absent. */
  readonly policies?: readonly string[] | undefined;
  readonly requireExplicitPolicy?: boolean | undefined;
  readonly inhibitPolicyMapping?: boolean | undefined;
  readonly inhibitAnyPolicy?: boolean | undefined;
}

/**
 * The deepest level of the policy tree, with equal nodes merged so that it cannot grow exponentially
 * (RFC 9618). Each policy that the next certificate may assert maps to the anchor-side policies behind it.
 */
type Level = Map<string, Set<string>>;

function merge(level: Level, policy: string, origins: Iterable<string>): void {
  level.set(policy, new Set([...(level.get(policy) ?? []), ...origins]));
}

/** §6.1.3 d-e. */
function descend(level: Level, asserted: readonly string[], anyCounts: boolean): Level {
  const next: Level = new Map(anyCounts && asserted.includes(ANY_POLICY) ? level : []);
  for (const policy of asserted) {
    const origins = level.get(policy) ?? (level.has(ANY_POLICY) ? [policy] : undefined);
    if (origins && policy !== ANY_POLICY) merge(next, policy, origins);
  }
  return next;
}

/** §6.1.4 a-b. */
function applyMappings(level: Level, certificate: Certificate, allowed: boolean): Level {
  const mappings =
    extension(certificate, ExtensionOid.policyMappings, (value) =>
      value.children().map((pair) => pair.children().map(readOid)),
    ) ?? [];
  if (mappings.flat().includes(ANY_POLICY))
    throw chainInvalid(certificate, "policy_mapping", "maps anyPolicy");
  const mapped = new Set(mappings.map(([from]) => from));
  const next: Level = new Map([...level].filter(([policy]) => !mapped.has(policy)));
  for (const [from = "", to = ""] of allowed ? mappings : []) {
    const origins = level.get(from) ?? (level.has(ANY_POLICY) ? [from] : undefined);
    if (origins) merge(next, to, origins);
  }
  return next;
}

function skipCounts(certificate: Certificate) {
  const [explicit, mapping] =
    extension(certificate, ExtensionOid.policyConstraints, (value) => {
      const fields = value.fields();
      return [0, 1].map((n) => fields.optional(primitiveTag(n))).map((node) => node && readCount(node));
    }) ?? [];
  const any = extension(certificate, ExtensionOid.inhibitAnyPolicy, readCount);
  const never = Number.POSITIVE_INFINITY;
  return { explicit: explicit ?? never, mapping: mapping ?? never, any: any ?? never };
}

function satisfies(level: Level, wanted: readonly string[] | undefined): boolean {
  if (!wanted || wanted.includes(ANY_POLICY) || level.has(ANY_POLICY)) return level.size > 0;
  return [...level.values()].some((origins) => wanted.some((policy) => origins.has(policy)));
}

/** `path` runs from just below the anchor down to the leaf. */
export function checkPolicies(path: readonly Certificate[], inputs: PolicyInputs): void {
  const start = (inhibited: boolean | undefined) => (inhibited ? 0 : path.length + 1);
  let explicit = start(inputs.requireExplicitPolicy);
  let mapping = start(inputs.inhibitPolicyMapping);
  let any = start(inputs.inhibitAnyPolicy);
  let level: Level = new Map([[ANY_POLICY, new Set([ANY_POLICY])]]);
  for (const [index, certificate] of path.entries()) {
    const isLeaf = index === path.length - 1;
    const rollover = !isLeaf && isSelfIssued(certificate);
    const counts = skipCounts(certificate);
    level = descend(level, certificatePolicies(certificate) ?? [], any > 0 || rollover);
    // §6.1.3 f, and for the leaf the wrap-up of §6.1.5.
    const required = isLeaf ? explicit <= 1 || counts.explicit === 0 : explicit <= 0;
    if (required && !satisfies(level, isLeaf ? inputs.policies : undefined)) {
      throw chainInvalid(certificate, "certificate_policies", "has no acceptable certificate policy");
    }
    if (isLeaf) return;
    level = applyMappings(level, certificate, mapping > 0);
    const step = rollover ? 0 : 1;
    explicit = Math.min(explicit - step, counts.explicit);
    mapping = Math.min(mapping - step, counts.mapping);
    any = Math.min(any - step, counts.any);
  }
}
