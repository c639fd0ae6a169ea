import { checkAssurance, readIntentLine } from "../../../domain/rules/jurisdiction/intent.ts";
import type { TrustChecking } from "../../foundations/settings.ts";
import type { JurisdictionRules } from "../jurisdiction.ts";
import type { Inspected } from "../jurisdiction-report.ts";
import type { Parts } from "../parts.ts";
import { bundleRules } from "./bundle-rules.ts";
import { planning } from "./plan.ts";

type Needs = Parts<TrustChecking | "trust">;

async function americanFindings(_format: string, { described, intact, passed }: Inspected) {
  const intent = intact
    ? readIntentLine(described.intent ?? described.reason ?? described.description)
    : null;
  return { level: intent && (passed ? ("aatl" as const) : ("simple" as const)), intent };
}

/** ESIGN, and the AATL. */
export function unitedStates(parts: Needs): JurisdictionRules {
  const { rules, store, tsa, accept } = bundleRules(parts, "us", americanFindings);
  const plans = planning(parts, ({ level, intent }, _format, facts) => {
    Object.assign(facts, {
      intent: intent?.statement,
      ial: intent?.ial ?? undefined,
      aal: intent?.aal ?? undefined,
    });
    return {
      tsa,
      check: async () => level === "aatl" && store.required(),
      async accept(candidate) {
        const { key } = candidate;
        Object.assign(facts, { identityIal: key?.config.ial, identityAal: key?.config.aal });
        if (intent)
          checkAssurance(intent, key?.config ?? {}, key && `slots.${key.slot.name}.keys.${key.name}`);
        return level === "aatl" ? accept(candidate) : undefined;
      },
    };
  });
  return { ...rules, ...plans };
}
