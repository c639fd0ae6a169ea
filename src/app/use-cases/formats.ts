import { SealwrightError } from "../../domain/basics/errors/error.ts";
import { once } from "../../domain/basics/once.ts";
import type { Format } from "../../domain/formats/common/format.ts";
import { FORMATS } from "../../domain/formats/registry.ts";
import type { Parts } from "./parts.ts";

const loaded = new Map(FORMATS.map(({ name, load }) => [name, once(load)]));

export async function formatNamed({ config }: Parts<"config">, name: string): Promise<Format> {
  const found = (await loaded.get(name)?.()) ?? config.formats?.find((format) => format.name === name);
  if (found) return found;
  const names = [...loaded.keys(), ...(config.formats ?? []).map((format) => format.name)];
  throw new SealwrightError(
    "invalid_argument",
    `There is no format "${name}". Use one of ${names.join(", ")}.`,
  );
}

/** Telemetry names a format by what it signs. */
export const telemetryName = ({ name, about }: Pick<Format, "name" | "about">): string =>
  about?.shortName ?? name;
