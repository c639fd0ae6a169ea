import { SealwrightError } from "../domain/basics/errors/error.ts";
import type { Format } from "../domain/formats/common/format.ts";
import { once } from "./foundations/once.ts";
import type { Base } from "./foundations/settings.ts";

/** Each format's code is loaded when it is first used. */
export const BUILT_IN_FORMATS = {
  pades: once(async () => (await import("../domain/formats/pades/format.ts")).pades),
  xades: once(async () => (await import("../domain/formats/xades/format.ts")).xades),
  cades: once(async () => (await import("../domain/formats/cades/format.ts")).cades),
  jws: once(async () => (await import("../domain/formats/jws/format.ts")).jws),
};

export async function formatNamed({ config }: Base, name: string): Promise<Format> {
  if (Object.hasOwn(BUILT_IN_FORMATS, name)) return BUILT_IN_FORMATS[name as keyof typeof BUILT_IN_FORMATS]();
  const custom = config.formats?.find((format) => format.name === name);
  if (custom) return custom;
  const names = [...Object.keys(BUILT_IN_FORMATS), ...(config.formats ?? []).map((format) => format.name)];
  throw new SealwrightError(
    "invalid_argument",
    `There is no format "${name}". Use one of ${names.join(", ")}.`,
  );
}
