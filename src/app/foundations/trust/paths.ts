import { once } from "../../../domain/basics/once.ts";
import { configuredResponders } from "./named-responders.ts";
import type { PathChecker } from "./path-checker.ts";

export type Paths = Pick<PathChecker, "check" | "responders">;

/** A verifier of pinned keys builds no path, and so never loads the code for that. */
export function latePaths(settings: ConstructorParameters<typeof PathChecker>[0]): Paths {
  const responders = configuredResponders(settings);
  const checker = once(async () => new (await import("./path-checker.ts")).PathChecker(settings, responders));
  return { responders, check: async (question) => (await checker()).check(question) };
}
