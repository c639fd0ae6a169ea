import { SealwrightError } from "../errors/error.ts";
import { describeType, type OptionTable, type OptionType } from "./table.ts";

/** Decides on a key that the table lacks: it throws, or says whether to pass the key on. */
export type OnUnknown = (key: string, table: OptionTable, path: string) => boolean;

type Options = Readonly<Record<string, unknown>>;

const MISFIT = Symbol("misfit");
const isObject = (value: unknown): value is Options =>
  typeof value === "object" && value !== null && !Array.isArray(value);

const wrongOption = (option: string, type: OptionType) =>
  new SealwrightError("invalid_argument", `\`${option}\` must be ${describeType(type)}.`, { option });

function isOf(type: OptionType, value: unknown): boolean {
  switch (type.kind) {
    case "text":
      return typeof value === "string";
    case "flag":
      return typeof value === "boolean";
    case "bytes":
      return ArrayBuffer.isView(value);
    case "pem":
      return typeof value === "string" || value instanceof Uint8Array;
    case "time":
      return value instanceof Date && !Number.isNaN(value.getTime());
    case "callback":
      return typeof value === "function";
    case "number": {
      const { least = -Infinity, most = Infinity, whole } = type;
      return (
        (whole ? Number.isInteger(value) : Number.isFinite(value)) &&
        (value as number) >= least &&
        (value as number) <= most
      );
    }
    case "list":
      return (
        Array.isArray(value) &&
        value.length === (type.length ?? value.length) &&
        value.every((item) => isOf(type.of, item))
      );
    case "map":
      return (
        isObject(value) &&
        // These would look empty, and what they hold would be left unsigned or unchecked.
        !(type.of ? Symbol.iterator in value : value instanceof Map) &&
        (!type.of || Object.values(value).every((item) => isOf(type.of as OptionType, item)))
      );
    default:
      return true;
  }
}

function checked(type: OptionType, value: unknown, path: string, onUnknown: OnUnknown): unknown {
  if (type.kind === "group")
    return isObject(value) ? checkOptions(type.options, value, onUnknown, `${path}.`) : MISFIT;
  if (type.kind === "choice") {
    const given = typeof value === "string" ? value.toLowerCase() : undefined;
    return type.values.find((one) => one.toLowerCase() === given) ?? MISFIT;
  }
  if (type.kind !== "either") return isOf(type, value) ? value : MISFIT;
  for (const one of type.of) {
    const result = checked(one, value, path, onUnknown);
    if (result !== MISFIT) return result;
  }
  return MISFIT;
}

/**
 * Options also arrive from JSON and from JavaScript, where types promise nothing. Returns them with each choice
 * in its own spelling and each null left out, and is the same object if that changes nothing.
 */
export function checkOptions<Given extends object>(
  table: OptionTable,
  given: Given,
  onUnknown: OnUnknown,
  path = "",
): Given {
  let result = given;
  for (const key in given) {
    const value: unknown = given[key];
    if (value === undefined) continue;
    const option = Object.hasOwn(table, key) ? table[key] : undefined;
    let kept: unknown;
    if (!option) kept = onUnknown(key, table, path) ? value : undefined;
    else if (value !== null || option.refusesNull) kept = checked(option.type, value, path + key, onUnknown);
    if (option && kept === MISFIT) throw wrongOption(path + key, option.type);
    if (kept !== value) result = { ...result, [key]: kept };
  }
  for (const key in path ? table : undefined) {
    const { required, type } = table[key] as OptionTable[string];
    if (required && (result as Options)[key] === undefined) throw wrongOption(path + key, type);
  }
  return result;
}
