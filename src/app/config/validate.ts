import type * as z from "zod/mini";
import { isRecord } from "../../domain/basics/json.ts";
import { configError, type KeyPath } from "./config-error.ts";
import { configSchema, isCustomPolicy } from "./schema.ts";
import type { Config } from "./types.ts";

const TYPE_NAMES: Readonly<Record<string, string>> = {
  string: "text",
  int: "a whole number",
  number: "a number",
  boolean: "true or false",
  array: "a list",
};

/** Never quotes the value, which might be a secret in the wrong place. */
function describeIssue(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case "invalid_type":
      return issue.input === undefined
        ? "is required"
        : `must be ${TYPE_NAMES[issue.expected] ?? "an object"}`;
    case "invalid_value":
      return `must be one of ${issue.values.join(", ")}`;
    case "too_small":
      return issue.origin === "number" ? `must be at least ${issue.minimum}` : "must not be empty";
    case "too_big":
      return `must be at most ${issue.maximum}`;
    case "invalid_key":
      return "is not a valid name; use no spaces or slashes";
    case "invalid_union":
      return "options" in issue && Array.isArray(issue.options)
        ? `must be one of ${issue.options.join(", ")}`
        : "has the wrong form";
    default:
      return undefined;
  }
}

function unknownKey(path: KeyPath, key: string) {
  const camelCased = key.replace(/_(\w)/g, (_, letter: string) => letter.toUpperCase());
  const hint = camelCased === key ? "Check its spelling" : `Keys are camelCase, like ${camelCased}`;
  return configError([...path, key], `is not a known key. ${hint}`);
}

/** Checks the shape, and returns a copy that later changes to the input cannot reach. */
export function validateConfig(input: unknown): Config {
  const custom = isRecord(input) && isCustomPolicy(input.trustPolicy) ? input.trustPolicy : undefined;
  const plain = custom ? { ...(input as object), trustPolicy: undefined } : input;
  const result = configSchema.safeParse(plain, { error: describeIssue });
  if (result.success) return custom ? { ...result.data, trustPolicy: custom } : result.data;
  const { issues } = result.error;
  // A misspelt key also makes the right one missing; the misspelling is the cause.
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? (issues[0] as z.core.$ZodIssue);
  const path = issue.path as KeyPath;
  throw issue.code === "unrecognized_keys"
    ? unknownKey(path, issue.keys[0] ?? "")
    : configError(path, issue.message);
}
