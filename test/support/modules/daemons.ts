import { spawn } from "node:child_process";
import { once } from "node:events";
import { afterAll, vi } from "vitest";
import { runAsync } from "../tools.ts";

/** Returns what starts a background program. They end after the file, the last one first. */
export function daemons() {
  const children = [];
  afterAll(async () => {
    for (const child of children.reverse())
      if (child.exitCode === null && child.kill()) await once(child, "exit");
  });
  return async (command, args, options) => {
    const child = spawn(command, args, { stdio: "ignore", ...options });
    await once(child, "spawn");
    children.push(child);
  };
}

export const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 100 });

/** Fails unless the program exits 0. It does not block, since an emulated card answers from this process. */
export async function succeed(command, args, env) {
  const { status, output } = await runAsync(command, args, { env: { ...process.env, ...env } });
  if (status !== 0) throw new Error(`${command} ${args.join(" ")} failed:\n${output}`);
  return output;
}
