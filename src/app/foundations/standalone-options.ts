import { printable } from "../../domain/basics/bytes/text.ts";
import { SealwrightError } from "../../domain/basics/errors/error.ts";
import { checkOptions } from "../../domain/basics/options/check.ts";
import { optionMistypedAs, optionSpelledAs } from "../../domain/basics/options/near-miss.ts";
import type { TableOf } from "../../domain/basics/options/table.ts";
import { seenBefore } from "../../domain/basics/sets.ts";
import { warnOnConsole } from "./console-warning.ts";

const warned = new Set<string>();
const MOST_WARNINGS = 256;

/** `checkedOptions` for a function that has no instance, and should not load the formats' tables. */
export function standaloneOptions<Options extends object>(
  name: string,
  table: TableOf<Options>,
  given: Options,
): Options {
  if (typeof given !== "object" || Array.isArray(given))
    throw new SealwrightError("invalid_argument", `The options of ${name} must be an object.`);
  return checkOptions(table, given, (key, known) => {
    const option = printable(key.slice(0, 80));
    const meant = optionSpelledAs(key, known) ?? optionMistypedAs(key, known);
    if (meant)
      throw new SealwrightError("invalid_argument", `\`${option}\` is not an option. Write \`${meant}\`.`, {
        option,
      });
    const message = `\`${option}\` is not an option of ${name}, and has no effect.`;
    if (warned.size < MOST_WARNINGS && !seenBefore(warned, message)) warnOnConsole(message);
    return false;
  });
}
