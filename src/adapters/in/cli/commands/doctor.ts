import type { Command } from "commander";
import { printable } from "../../../../domain/basics/bytes/text.ts";
import { action, define, type GlobalFlags } from "../define.ts";
import { errorJson, exitStatusOf, print, styled } from "../output.ts";

const MARKS = { ok: ["good", "✓"], warning: ["warning", "!"], failed: ["bad", "✗"] } as const;

async function doctor(flags: GlobalFlags & { driverStderr?: boolean }): Promise<void> {
  const findings = await (await import("../setup/doctor.ts")).examine(flags);
  const checks = findings.map(({ error, ...finding }) => ({ ...finding, code: error?.code }));
  const failure = findings.find(({ error }) => error)?.error;
  print(flags, { checks, error: failure && errorJson(failure) }, () =>
    checks.map(({ check, status, message, code }) => {
      const [style, mark] = MARKS[status];
      return `${styled(style, mark)} ${printable(`${check}: ${message}${code ? ` [${code}]` : ""}`)}`;
    }),
  );
  if (failure) process.exitCode = Math.max(exitStatusOf(failure), 2);
}

export function addDoctor(program: Command): void {
  define(
    program,
    "doctor",
    "Check the config, driver, token, keys, certificates, TSA and clock, and say how to mend each",
    "doctor",
  )
    .option("--driver-stderr", "show what the drivers write to standard error")
    .action(action(doctor));
}
