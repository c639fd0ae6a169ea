import { enforceLimit, type Limits } from "./limits.ts";

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

const OPENERS = /[[{]/g;
const VALUE_STARTS = /[[{,]/g;

/** Counts inside strings too, so it is quick, and errs only towards yes. */
function mayHaveMore(text: string, marks: RegExp, max: number): boolean {
  if (text.length <= max) return false;
  let count = 0;
  for (marks.lastIndex = 0; count <= max && marks.test(text); ) count++;
  return count > max;
}

function enforceShape(text: string, limits: Limits): void {
  let [depth, values] = [0, 0];
  for (let at = 0, quoted = false; at < text.length; at++) {
    const character = text[at];
    if (quoted && character === "\\") at++;
    else if (character === '"') quoted = !quoted;
    else if (quoted) continue;
    else if (character === "}" || character === "]") depth--;
    else if (character === "{" || character === "[" || character === ",") {
      if (character !== ",") enforceLimit(limits, "nestingDepth", ++depth, "The nesting of JSON");
      enforceLimit(limits, "jsonValues", ++values, "The number of values in JSON");
    }
  }
}

/**
 * JSON.parse within the limits, since nothing can interrupt it and a value takes twenty times its text.
 * Undefined for text that is not JSON, whose content no error may quote.
 */
export function parseJson(text: string, limits: Limits): unknown {
  if (mayHaveMore(text, OPENERS, limits.nestingDepth) || mayHaveMore(text, VALUE_STARTS, limits.jsonValues))
    enforceShape(text, limits);
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** A deep copy of parsed JSON. It shares the strings, so it costs less than parsing again. */
export function copyJson<Value>(value: Value): Value {
  if (Array.isArray(value)) return value.map(copyJson) as Value;
  if (!isRecord(value)) return value;
  const copy: Record<string, unknown> = { ...value };
  for (const name of Object.keys(copy)) copy[name] = copyJson(copy[name]);
  return copy as Value;
}
