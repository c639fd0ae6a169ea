import { enforceLimit, type Limits } from "./limits.ts";

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

const OPENERS = /[[{]/g;

function enforceNesting(text: string, limits: Limits): void {
  let depth = 0;
  for (let at = 0, quoted = false; at < text.length; at++) {
    const character = text[at];
    if (quoted && character === "\\") at++;
    else if (character === '"') quoted = !quoted;
    else if (quoted) continue;
    else if (character === "{" || character === "[")
      enforceLimit(limits, "nestingDepth", ++depth, "The nesting of JSON");
    else if (character === "}" || character === "]") depth--;
  }
}

/** JSON.parse within the nesting limit. Undefined for text that is not JSON, whose content no error may quote. */
export function parseJson(text: string, limits: Limits): unknown {
  let openers = 0;
  for (OPENERS.lastIndex = 0; openers <= limits.nestingDepth && OPENERS.test(text); ) openers++;
  if (openers > limits.nestingDepth) enforceNesting(text, limits);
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
