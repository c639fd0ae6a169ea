// The core's messages name options. Here they become the flags of the command that is running.

import type { Command } from "commander";
import type { SealwrightError } from "../../../domain/basics/errors/error.ts";

const flags = new Map<string, string>([["password", "--password-from-env NAME"]]);
const elsewhere = new Map<string, string>();
let offered = new Set<string>();
const tabled = new WeakMap<Command, Map<string, string>>();

/** For a flag that is not spelled like its option. */
export function noteFlag(command: Command, option: string, flag: string): void {
  tabled.set(command, (tabled.get(command) ?? new Map<string, string>()).set(option, flag));
  elsewhere.set(option, `${command.name()} ${flag}`);
}

export function speakFor(command: Command): void {
  const own = command.options.filter(({ negate }) => !negate);
  offered = new Set(["--pin-from-env", ...own.map(({ long }) => long ?? "")]);
  for (const option of own) if (option.long) flags.set(option.attributeName(), option.long);
  for (const [option, flag] of tabled.get(command) ?? []) flags.set(option, flag);
}

export const inFlags = (message: string): string =>
  message.replace(
    /`([\w.]+)`/g,
    (quoted, option: string) => flags.get(option) ?? elsewhere.get(option) ?? quoted,
  );

/** Ways out that only the command line has: for a code, a flag, and what the message must say for it to help. */
const HINTS: readonly (readonly [code: string, flag: string, hint: string, when?: RegExp])[] = [
  ["unknown_signer", "--pin-cert", "To pin it for this run, use --pin-cert FILE."],
  ["disallowed_alg", "--allow-alg", "For this run, use --allow-alg.", /to allowedAlgs/],
  ["pin_required", "--pin-from-env", "Or use --pin-from-env NAME."],
  ["tsa_not_configured", "--tsa", "For this run, use --tsa URL --tsa-ca FILE."],
  ["incomplete_chain", "--ca", "Name a root with --ca FILE."],
  ["chain_invalid", "--ca", "If you trust that root, name it with --ca FILE.", /root that is not trusted/],
  ["revocation_unknown", "--crl", "Use --crl FILE, or --online to ask the CA."],
];

export function messageFor({ code, message }: Pick<SealwrightError, "code" | "message">): string {
  const hint = HINTS.find(
    ([of, flag, , when]) => of === code && offered.has(flag) && (when?.test(message) ?? true),
  );
  return hint ? `${inFlags(message)} ${hint[2]}` : inFlags(message);
}
