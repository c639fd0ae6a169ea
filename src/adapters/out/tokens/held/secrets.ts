import type { KeyPath } from "../../../../app/config/config-error.ts";
import type { Credential } from "../../../../app/config/provider-types.ts";
import type { SlotConfig } from "../../../../app/config/types.ts";
import { requireSecret } from "../../../../app/config/values.ts";
import type { Surroundings } from "../../../../ports/surroundings.ts";

/** What a slot's keys need from the runtime to be opened. */
export interface SlotSurroundings {
  readonly name: string;
  readonly files: Surroundings;
  /** Asks a person for a secret, such as "Password for company.pfx". */
  prompt(what: string): Promise<string>;
}

/** It is read anew each time, so that a rotated token is picked up. */
export async function valueOfCredential(
  credential: Credential,
  files: Surroundings,
  path: KeyPath,
): Promise<string> {
  return typeof credential === "function" ? credential() : requireSecret(credential, files, path);
}

/** The slot's `pin`. */
export async function pinOf(
  { pin }: SlotConfig,
  what: string,
  { name, files, prompt }: SlotSurroundings,
): Promise<string | undefined> {
  if (pin === undefined || pin === "pad") return undefined;
  if (pin === "prompt") return prompt(what);
  if (typeof pin === "function")
    return pin({ slot: name, tokenLabel: what, reason: "login", finalTry: false });
  return requireSecret(pin, files, ["slots", name, "pin"]);
}
