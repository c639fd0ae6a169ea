import { spawn, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";

/** A folder that is removed after the test file. Call it at the top level or in a `describe`. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "sealwright-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return (...names) => join(folder, ...names);
}

/** Runs a program to its end. A program that is not installed fails the test. */
export function run(command, args, options = {}) {
  const result = spawnSync(command, args, { encoding: "utf8", maxBuffer: 1 << 28, ...options });
  if (result.error) throw result.error;
  return { ...result, output: `${result.stdout}${result.stderr}` };
}

/** Like `run`, and fails unless the program exits 0. */
export function must(command, args, options = {}) {
  const result = run(command, args, options);
  if (result.status !== 0) throw new Error(`${command} ${args.join(" ")} failed:\n${result.output}`);
  return result;
}

/** Like `run`, without blocking: for programs that call a server living in the test's own process. */
export function runAsync(command, args, { input, ...options } = {}) {
  return new Promise((resolve, reject) => {
    const child = spawn(command, args, options);
    const text = { stdout: "", stderr: "" };
    for (const name of ["stdout", "stderr"]) {
      child[name].setEncoding("utf8").on("data", (chunk) => {
        text[name] += chunk;
      });
    }
    child.on("error", reject);
    child.on("close", (status) => resolve({ status, ...text, output: text.stdout + text.stderr }));
    child.stdin.on("error", () => {}).end(input);
  });
}

/** The code of the error that the work ends in, or "accepted". */
export async function outcome(work) {
  try {
    await (typeof work === "function" ? work() : work);
    return "accepted";
  } catch (error) {
    if (error?.name !== "SealwrightError") throw error;
    return error.code;
  }
}
