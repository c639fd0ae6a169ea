import { InvalidArgumentError } from "commander";
import type { Option, OptionType } from "../../../domain/basics/options/table.ts";
import { integer, repeatable, time } from "./define.ts";
import { warn } from "./output.ts";

/** The form of a type that a flag can give: text, where there is a choice of forms. */
export function flagType(type: OptionType): OptionType {
  if (type.kind === "deferred") return flagType(type.as);
  if (type.kind !== "either") return type;
  return type.of.find(({ kind }) => kind === "list") ?? (type.of[0] as OptionType);
}

const numbers = (count: number) => (text: string) => {
  const found = text
    .trim()
    .split(/\s*[,\s]\s*/)
    .map(Number);
  if (found.length === count && found.every(Number.isFinite)) return found;
  throw new InvalidArgumentError(
    `Write it as ${count} numbers with commas between, like ${[50, 50, 220, 70].slice(-count)}.`,
  );
};

function pair(text: string, earlier: object = {}): object {
  const [name, value] = text.split(/=(.*)/s, 2);
  if (!name || value === undefined) throw new InvalidArgumentError("Write it as NAME=VALUE.");
  if (Object.hasOwn(earlier, name)) warn(`${name} is given twice, and only its last value counts.`);
  return { ...earlier, [name]: value };
}

/** How a flag's text becomes its option's value. The path of a file stays as it is. */
export function parserOf({
  type: given,
  fromText,
}: Option): ((text: string, earlier: never) => unknown) | undefined {
  const type = flagType(given);
  if (fromText) {
    return (text) => {
      const value = fromText(text);
      if (value === undefined) throw new InvalidArgumentError("It is not in the form that --help describes.");
      return value;
    };
  }
  if (type.kind === "number") return integer(type.least ?? 0, type.most ?? Number.MAX_SAFE_INTEGER);
  if (type.kind === "list") return type.length ? numbers(type.length) : repeatable;
  return type.kind === "map" ? pair : type.kind === "time" ? time : undefined;
}
