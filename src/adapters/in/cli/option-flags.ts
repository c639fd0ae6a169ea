// A command's flags, made from the tables of its call's options.

import { type Command, Option as Flag } from "commander";
import type { Call } from "../../../app/use-cases/calls.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { Option, OptionTable } from "../../../domain/basics/options/table.ts";
import { FORMATS } from "../../../domain/formats/registry.ts";
import type { FileSource } from "../../out/files/file-source.ts";
import { choice, repeatable } from "./define.ts";
import { flagType, parserOf } from "./flag-values.ts";
import { openNamed, readNamed } from "./streams.ts";
import { noteFlag } from "./wording.ts";

interface Offered {
  /** Such as `["appearance", "page"]`. */
  readonly path: readonly string[];
  readonly option: Option;
  readonly flag: string;
}

function* offeredIn(table: OptionTable, above: readonly string[] = []): Generator<Offered> {
  for (const [name, option] of Object.entries(table)) {
    const { flag, type } = option;
    if (flag) yield { path: [...above, name], option, flag };
    for (const one of type.kind === "either" ? type.of : [type])
      if (one.kind === "group") yield* offeredIn(one.options, [...above, name]);
  }
}

const nameOf = (flag: string) => flag.split(" ")[0] as string;

/** Each flag once, with the formats that have it. Those that all have come first. */
function flagsOf(call: Call): Map<string, { readonly uses: Offered[]; readonly formats: string[] }> {
  const flags = new Map(
    Array.from(offeredIn(call.options), (one) => [one.flag, { uses: [one], formats: [] as string[] }]),
  );
  for (const format of FORMATS) {
    for (const one of offeredIn(call.formatOptions?.(format) ?? {})) {
      const { uses = [], formats = [] } = flags.get(one.flag) ?? {};
      flags.set(one.flag, { uses: [...uses, one], formats: [...formats, format.name] });
    }
  }
  return flags;
}

export function addOptionFlags(command: Command, call: Call): Command {
  for (const [flag, { uses, formats }] of flagsOf(call)) {
    const { option, path } = uses[0] as Offered;
    const types = uses.map((one) => flagType(one.option.type));
    const choices = [...new Set(types.flatMap((type) => (type.kind === "choice" ? type.values : [])))];
    const parser = parserOf(option);
    const summary =
      option.summary + (parser === repeatable || types[0]?.kind === "map" ? " (repeatable)" : "");
    const made = choices.length > 0 ? choice(flag, summary, choices) : new Flag(flag, summary);
    if (parser) made.argParser(parser as (text: string) => unknown);
    for (const use of uses)
      for (const name of [use.path.join("."), use.path.at(-1) as string])
        noteFlag(command, name, nameOf(flag));
    const heading = formats.length > 0 ? `For ${formats.join(", ")}:` : "Options:";
    command.addOption(
      made.helpGroup(heading).makeOptionMandatory(option.required === true && path.length === 1),
    );
    if (option.negatable)
      command.addOption(new Flag(flag.replace("--", "--no-"), "the opposite").helpGroup(heading));
  }
  return command;
}

function put(
  options: Record<string, unknown>,
  [name = "", ...rest]: readonly string[],
  value: unknown,
): void {
  const held = options[name];
  if (held !== undefined && (rest.length === 0 || typeof held !== "object"))
    throw new SealwrightError("invalid_argument", `--${name} is given in two ways. Leave one of them out.`);
  options[name] = rest.length === 0 ? value : (held ?? {});
  if (rest.length > 0) put(options[name] as Record<string, unknown>, rest, value);
}

/** The options that a command's flags give. */
export interface FlagOptions {
  readonly options: Readonly<Record<string, unknown>>;
  /** The first flag that was given, and that this format does not have. */
  foreignTo(format: string): string | undefined;
}

/** Opens the files that the flags name, for as long as `work` runs. */
export async function withFlagOptions<T>(
  flags: object,
  call: Call,
  work: (given: FlagOptions) => Promise<T>,
): Promise<T> {
  const options: Record<string, unknown> = {};
  const limited = new Map<string, readonly string[]>();
  const opened: FileSource[] = [];
  try {
    for (const [flag, { uses, formats }] of flagsOf(call)) {
      const { option, path } = uses[0] as Offered;
      let value = (flags as Record<string, unknown>)[new Flag(flag).attributeName()];
      if (value === undefined) continue;
      const type = flagType(option.type);
      const { kind } = type;
      if (kind === "list" && (type.of.kind === "pem" || type.of.kind === "bytes"))
        value = await Promise.all((value as string[]).map(readNamed));
      if (kind === "bytes" && !option.fromText) value = await readNamed(value as string);
      if (kind === "input") value = opened[opened.push(await openNamed(value as string)) - 1];
      put(options, path, value);
      if (formats.length > 0) limited.set(nameOf(flag), formats);
    }
    return await work({
      options,
      foreignTo: (format) => [...limited].find(([, formats]) => !formats.includes(format))?.[0],
    });
  } finally {
    for (const file of opened) file.close();
  }
}
