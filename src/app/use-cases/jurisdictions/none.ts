import { chooseAlgorithm } from "../../foundations/allowed-algorithms.ts";
import type { JurisdictionRules, SigningPlan } from "../jurisdiction.ts";
import type { Parts } from "../parts.ts";

/** No jurisdiction: the request as it is, under the config's own trust. */
export function noJurisdiction(parts: Parts<"algorithms" | "allowedAlgs" | "trust">): JurisdictionRules {
  const { trust } = parts;
  const plan: SigningPlan = {
    profile: undefined,
    trust,
    references: false,
    options: async (request) => request,
    chooseAlgorithm: (key, choice) => chooseAlgorithm(parts, key, choice),
    accept: async (chain) => ({ chain, trust }),
  };
  return {
    signing: () => plan,
    assembling: () => plan,
    extending: async () => plan,
    inspecting: async () => ({ trust, report: async () => undefined }),
    sources: async () => [],
    update: async () => {},
  };
}
