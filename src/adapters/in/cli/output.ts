import { printable } from "../../../domain/basics/bytes/text.ts";
import type { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { GlobalFlags } from "./define.ts";
import { inFlags, messageFor } from "./wording.ts";

const STYLES = { good: 32, bad: 31, warning: 33, faint: 2, strong: 1 } as const;

let messages: NodeJS.WriteStream = process.stdout;

/** From now on all that is printed, JSON too, goes to standard error. */
export function keepStandardOutputForData(): void {
  messages = process.stderr;
}

export function styled(style: keyof typeof STYLES, text: string, stream = messages): string {
  return stream.isTTY && !process.env.NO_COLOR ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}

export const success = (text: string): string => `${styled("good", "✓")} ${printable(text)}`;

export const failure = (text: string): string => `${styled("bad", "✗")} ${printable(text)}`;

/** Prints `data` under --json, and otherwise the lines for people. */
export function print({ json }: GlobalFlags, data: unknown, lines: () => readonly string[]): void {
  messages.write(`${json ? JSON.stringify(data, null, messages.isTTY ? 2 : 0) : lines().join("\n")}\n`);
}

export function warn(message: string): void {
  process.stderr.write(`${styled("warning", "Warning:", process.stderr)} ${printable(inFlags(message))}\n`);
}

/** Labelled values, aligned. Documents and tokens supply them, so control characters are disarmed. */
export function table(
  rows: readonly (readonly [label: string, value: string | null | undefined | false])[],
  indent = "  ",
): string[] {
  const shown = rows.filter(([, value]) => value);
  const width = Math.max(0, ...shown.map(([label]) => label.length));
  return shown.map(
    ([label, value]) => `${indent}${styled("faint", label.padEnd(width))}  ${printable(String(value))}`,
  );
}

export function errorJson(error: SealwrightError) {
  const { code, details } = error;
  return { code, message: messageFor(error), ...(Object.keys(details).length > 0 && { details }) };
}

export function printFailure(error: SealwrightError, json: boolean): void {
  if (json) {
    messages.write(`${JSON.stringify({ error: errorJson(error) })}\n`);
    return;
  }
  const heading = styled("bad", error.kind === "refused" ? "Refused:" : "Error:", process.stderr);
  process.stderr.write(
    `${heading} ${printable(messageFor(error))} ${styled("faint", `[${error.code}]`, process.stderr)}\n`,
  );
}

/** A document that `verify` cannot make sense of is refused; to any other command it is unreadable input. */
export function exitStatusOf({ kind, code }: SealwrightError, command?: string): number {
  if (kind === "malformed") return command === "verify" ? 1 : 2;
  if (command === "sign" && (code === "disallowed_alg" || code === "incompatible_alg")) return 2;
  return { refused: 1, usage: 2, external: 3 }[kind];
}
