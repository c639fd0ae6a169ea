import { printable } from "../../domain/basics/bytes/text.ts";
import { SealwrightError } from "../../domain/basics/errors/error.ts";
import { checkOptions } from "../../domain/basics/options/check.ts";
import { optionMistypedAs, optionSpelledAs } from "../../domain/basics/options/near-miss.ts";
import type { OptionTable } from "../../domain/basics/options/table.ts";
import { TEXT } from "../../domain/basics/options/table.ts";
import { seenBefore } from "../../domain/basics/sets.ts";
import type { FormatDescription } from "../../domain/formats/common/description.ts";
import type { Format } from "../../domain/formats/common/format.ts";
import { FORMATS } from "../../domain/formats/registry.ts";
import type { Call, CallOptions } from "./calls.ts";
import { optionsOf } from "./calls.ts";
import type { Parts } from "./parts.ts";

/** The specification has these on each call. In the config, a TSA always has its anchors and a driver its pin. */
const IN_THE_CONFIG: OptionTable = Object.fromEntries(
  Object.entries({
    "tsa.url": "tsaUrl",
    "tsa.timeout": "tsaTimeout",
    "slots.NAME.keys.NAME.chain": "x5c",
    "slots.NAME.driver": "module",
  }).map(([key, option]) => [key, { type: TEXT, summary: key, mistakenFor: [option] }]),
);

const PAYLOADS = ["payload", "payloads", "httpHeaders", "requiredHeaders"];

/** A program that passes a key of its own does so on every call. */
const warned = new WeakMap<object, Set<string>>();
const MOST_WARNINGS = 256;

function warnOnce({ warn }: Parts<"warn">, message: string): void {
  const given = warned.get(warn) ?? new Set();
  warned.set(warn, given);
  if (given.size < MOST_WARNINGS && !seenBefore(given, message)) warn(message);
}

const belongsTo = (format: FormatDescription, key: string) =>
  [format.signOptions, format.readOptions, format.verifyOptions ?? {}].some((table) =>
    Object.hasOwn(table, key),
  );

const belongsToSomeFormat = (key: string) => FORMATS.some((format) => belongsTo(format, key));

/** A caller who names the kind of document must not have another kind signed or accepted. */
function refuseOtherFormat(call: Call, format: string, option: string, value: unknown): void {
  const owner = FORMATS.find((other) => {
    const { type, refusesOtherFormats } = call.formatOptions?.(other)[option] ?? {};
    return (
      refusesOtherFormats && type?.kind === "choice" && type.values.includes(String(value).toLowerCase())
    );
  });
  if (!owner) return;
  const message = `\`${option}\` is for ${owner.name}, and the format here is ${format}. Check the file, or leave it out.`;
  throw new SealwrightError("invalid_argument", message, { option });
}

function notAnOption(option: string, remedy: string): SealwrightError {
  return new SealwrightError("invalid_argument", `\`${option}\` is not an option. ${remedy}`, { option });
}

/**
 * A key that is meant for a real option is refused, since the caller relies on it. Any other gives a warning:
 * programs may pass their own.
 */
export function checkedOptions<Options extends object>(
  parts: Parts<"warn">,
  call: Call,
  format: Pick<Format, "name" | "about"> | undefined,
  given: Options | undefined,
): Options {
  const options = (given ?? {}) as Options & CallOptions;
  if (typeof options !== "object" || Array.isArray(options) || ArrayBuffer.isView(options))
    throw new SealwrightError("invalid_argument", `The options of ${call.name} must be an object.`);
  return checkOptions(optionsOf(call, format?.about), options, (key, table, path) => {
    const option = printable((path + key).slice(0, 80));
    const warn =
      typeof options.onWarning === "function"
        ? options.onWarning
        : (message: string) => warnOnce(parts, message);
    const isForeign = !path && belongsToSomeFormat(key);
    const meant = optionSpelledAs(key, table) ?? (isForeign ? undefined : optionMistypedAs(key, table));
    // A format of the user's own has options that no table lists.
    if (format && !format.about && !path) {
      if (meant)
        warn(`\`${option}\` goes to the format ${format.name}. If \`${meant}\` was meant, correct it.`);
      return true;
    }
    if (isForeign && format) refuseOtherFormat(call, format.name, key, options[key as keyof Options]);
    if (meant) throw notAnOption(option, `Write \`${path}${meant}\`.`);
    const setting = path ? undefined : optionSpelledAs(key, IN_THE_CONFIG);
    if (setting) throw notAnOption(option, `Set ${setting} in the config.`);
    // Otherwise any signed PDF could be sent in place of a detached signature, and pass for the payload's.
    if (isForeign && call.judges && PAYLOADS.includes(key) && options[key as keyof Options] !== null) {
      const message = `\`${option}\` does not apply to ${format?.name}, so nothing would check it. Check that this is the right signature, or leave it out.`;
      throw new SealwrightError("invalid_argument", message, { option });
    }
    const isOfAnotherCall = format?.about && belongsTo(format.about, key);
    const why =
      isForeign && !isOfAnotherCall
        ? `does not apply to ${format?.name ?? call.name}`
        : `is not an option of ${call.name}`;
    warn(`\`${option}\` ${why}, and has no effect.`);
    return false;
  });
}
