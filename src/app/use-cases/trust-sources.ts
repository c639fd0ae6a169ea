import { JURISDICTIONS, type Jurisdiction, jurisdictionNamed } from "../../domain/basics/jurisdictions.ts";
import { badRequest, notConfigured } from "../../domain/rules/jurisdiction/refusals.ts";
import type { Abortable } from "../foundations/abort.ts";
import type { AuditFacts } from "../foundations/audit/audit-log.ts";
import { recorded } from "../foundations/audit/recorded.ts";
import type { Parts } from "./parts.ts";

type Needs = Parts<"config" | "warn" | "jurisdictions" | "audit">;

/**
 * What `trust.update` takes.
 *
 * @example
 * await sw.trust.update({ jurisdiction: "us", from: "aatl.csv" });
 */
export interface TrustUpdateOptions extends Abortable {
  /** Default: each one that has a source in the config. */
  readonly jurisdiction?: Jurisdiction | undefined;
  /** For `br` and `us`: a URL or file, in place of the config's `source`. */
  readonly from?: string | undefined;
  /** The hash that the bundle must have. */
  readonly sha256?: string | undefined;
  /** Who asked, for the audit log. */
  readonly actor?: string | undefined;
}

export async function trustStatus(parts: Parts<"jurisdictions">, { jurisdiction }: TrustUpdateOptions) {
  const names = jurisdiction === undefined ? JURISDICTIONS : [jurisdictionNamed(jurisdiction)];
  return {
    sources: (
      await Promise.all(names.map(async (name) => (await parts.jurisdictions.named(name)).sources()))
    ).flat(),
  };
}

/** A change in what is trusted belongs in the audit log. */
async function updateOne(
  parts: Parts<"warn" | "jurisdictions" | "audit">,
  jurisdiction: Jurisdiction,
  options: TrustUpdateOptions,
) {
  const rules = await parts.jurisdictions.named(jurisdiction);
  const facts: AuditFacts = { actor: options.actor ?? null, jurisdiction };
  return recorded(parts, "trust.update", facts, () => rules.update(options, facts));
}

function toUpdate(
  parts: Parts<"config">,
  { jurisdiction, from, sha256 }: TrustUpdateOptions,
): Jurisdiction[] {
  const named = jurisdiction === undefined ? undefined : jurisdictionNamed(jurisdiction);
  if ((from ?? sha256) !== undefined && named !== "br" && named !== "us") {
    const message =
      "A source or a hash is for jurisdiction br or us: name one. To take the EU's lists from elsewhere, set jurisdictions.mirrors.";
    throw badRequest("jurisdiction", message);
  }
  if (named) return [named];
  const { br, eu, us } = parts.config.jurisdictions ?? {};
  const sources = { br: br?.source, eu: eu?.signers, us: us?.source };
  const names = JURISDICTIONS.filter((name) => sources[name]);
  if (names.length > 0) return names;
  throw notConfigured(
    "jurisdiction",
    "There is nothing to update. Set jurisdictions.eu.signers, jurisdictions.br.source or jurisdictions.us.source.",
  );
}

/** One jurisdiction's failure does not hold the others back. */
export async function updateTrust(parts: Needs, options: TrustUpdateOptions) {
  const outcomes = await Promise.allSettled(
    toUpdate(parts, options).map((name) => updateOne(parts, name, options)),
  );
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  return trustStatus(parts, options);
}
