import type { Jurisdiction } from "../../../domain/basics/jurisdictions.ts";
import { jurisdictionNamed } from "../../../domain/basics/jurisdictions.ts";
import { once } from "../../../domain/basics/once.ts";
import { asksForProfile } from "../../../domain/rules/jurisdiction/options.ts";
import type { TrustChecking } from "../../foundations/settings.ts";
import type { JurisdictionRules, Jurisdictions } from "../jurisdiction.ts";
import type { Parts } from "../parts.ts";
import { noJurisdiction } from "./none.ts";

type Needs = Parts<TrustChecking | "warn" | "trust" | "policy">;

/** A jurisdiction's code is loaded when a call first asks for it. */
export function jurisdictionsOf(parts: Needs): Jurisdictions {
  const none = noJurisdiction(parts);
  const known: Record<Jurisdiction, () => Promise<JurisdictionRules>> = {
    br: once(async () => (await import("./brazil.ts")).brazil(parts)),
    eu: once(async () => (await import("./europe/europe.ts")).europe(parts)),
    us: once(async () => (await import("./united-states.ts")).unitedStates(parts)),
  };
  return {
    named: async (name) => (name === undefined ? none : known[jurisdictionNamed(name)]()),
    async askedFor(request) {
      if (!asksForProfile(request)) return none;
      const { jurisdictionOf } = await import("../../../domain/rules/jurisdiction/profile.ts");
      return known[jurisdictionOf(request)]();
    },
  };
}
