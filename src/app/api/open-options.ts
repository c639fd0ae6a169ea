import { SealwrightError } from "../../domain/basics/errors/error.ts";
import { FLAG, OBJECT } from "../../domain/basics/options/table.ts";
import type { Config } from "../config/types.ts";
import { warnOnConsole } from "../foundations/console-warning.ts";
import type { OpenOptions } from "../foundations/platform.ts";
import { plain, plainCall } from "../use-cases/calls.ts";
import { checkedOptions } from "../use-cases/checked-options.ts";

const OPEN = plainCall<OpenOptions>("open", {
  clock: plain(OBJECT),
  crypto: plain(OBJECT),
  telemetry: plain(OBJECT),
  tokens: plain(OBJECT),
  lazy: plain(FLAG),
  warn: plain({ kind: "callback" }, "onWarning"),
});

function requireMethods(option: string, value: unknown, methods: readonly string[], what: string): void {
  const lacking = methods.find((name) => typeof (value as Record<string, unknown>)?.[name] !== "function");
  if (lacking === undefined) return;
  const message = `\`${option}\` has no method ${lacking}. Pass ${what}.`;
  throw new SealwrightError("invalid_argument", message, { option });
}

export function checkedOpenOptions({ slots = {} }: Config, given: OpenOptions): OpenOptions {
  const warn = typeof given?.warn === "function" ? given.warn : warnOnConsole;
  const options = checkedOptions({ warn }, OPEN, undefined, given);
  const { clock, telemetry, tokens = {} } = options;
  if (clock) requireMethods("clock", clock, ["now"], "an object whose now() returns a Date");
  if (telemetry)
    requireMethods("telemetry", telemetry, ["emit"], "what openTelemetry() returns, or your own");
  for (const [slot, token] of Object.entries(tokens)) {
    requireMethods(
      `tokens.${slot}`,
      token,
      ["info", "signsDigests", "openSession"],
      "a token from createTestSigner",
    );
    if (!Object.hasOwn(slots, slot))
      warn(`\`tokens.${slot}\` names no slot of the config, and has no effect.`);
  }
  return options;
}
