import { type Command, InvalidArgumentError, Option } from "commander";
import { formatName } from "../../../domain/formats/registry.ts";

/** The flags that every command takes. */
export interface GlobalFlags {
  readonly config?: string | undefined;
  readonly json?: boolean | undefined;
  readonly pinFromEnv?: string | undefined;
  readonly passwordFromEnv?: string | undefined;
}

export const examples = (...lines: string[]): string =>
  `\nExample${lines.length > 1 ? "s" : ""}:\n${lines.map((line) => `  sealwright ${line}\n`).join("")}`;

/** A subcommand whose help ends in examples. */
export function define(
  parent: Command,
  usage: string,
  description: string,
  ...lines: [string, ...string[]]
): Command {
  return parent
    .command(usage)
    .description(description)
    .addHelpText("after", examples(...lines));
}

/** An action that gets its own and the global flags together, and then its arguments. */
export function action<Flags, Arguments extends unknown[]>(
  run: (flags: Flags & GlobalFlags, ...args: Arguments) => Promise<void>,
) {
  return function (this: Command): Promise<void> {
    return run(this.optsWithGlobals() as Flags & GlobalFlags, ...(this.processedArgs as Arguments));
  };
}

export const repeatable = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** An option with fixed values, taken in any case. */
export function choice(flags: string, description: string, values: readonly string[]): Option {
  const option = new Option(flags, description).choices(values);
  const check = option.parseArg;
  return option.argParser((value) =>
    check?.(values.find((one) => one.toLowerCase() === value.toLowerCase()) ?? value, undefined),
  );
}

export const FORMAT_FLAG = [
  "--format <format>",
  "default: told from the content",
  (text: string) => formatName(text),
] as const;

export const integer =
  (least: number, most: number) =>
  (text: string): number => {
    if (/^-?\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${least} to ${most}.`);
  };

/** ISO 8601 only, since 01/02/2024 means two things. A time without a zone is UTC. */
export function time(text: string): Date {
  const [, day, clock = "00:00", zone = "Z"] =
    /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:.]+) ?(Z|[+-]\d\d:?\d\d)?)?$/i.exec(text.trim()) ?? [];
  const date = new Date(`${day}T${clock}${zone.toUpperCase()}`);
  // Date would take February 30 as March 1.
  if (day && !Number.isNaN(date.getTime()) && new Date(day).toISOString().startsWith(day)) return date;
  throw new InvalidArgumentError("Write it like 2025-03-01 or 2025-03-01T12:00:00Z.");
}
