import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll } from "vitest";
import { must, run } from "./tools.ts";

/** The built CLI, which is what users run. */
export const CLI = fileURLToPath(new URL("../../dist/cli.js", import.meta.url));
export const DENO = fileURLToPath(new URL("../../node_modules/.bin/deno", import.meta.url));

/** Runs the CLI to its end. With --json, `json` is what it printed. */
export function cli(args, { env, ...options } = {}) {
  const result = run(process.execPath, [CLI, ...args], { ...options, env: { ...process.env, ...env } });
  const isJson = args.includes("--json") && result.stdout.startsWith("{");
  return { ...result, json: isJson ? JSON.parse(result.stdout) : undefined };
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Runs `init --dev` in `folder`. Await it at the top of a test file. `sw` runs the CLI inside that folder. */
export async function devSetup(folder, token = "softhsm") {
  const port = await freePort();
  must(process.execPath, [CLI, "init", "--dev", folder, "--token", token, "--pki-port", String(port)]);
  const path = (...names) => join(folder, ...names);
  const config = JSON.parse(readFileSync(path("sealwright.json"), "utf8"));
  const servers = [];
  let variants = 0;
  afterAll(() => {
    for (const server of servers) server.kill();
  });
  return {
    folder,
    path,
    config,
    configPath: path("sealwright.json"),
    pin: readFileSync(path("pin.txt"), "utf8"),
    url: `http://127.0.0.1:${port}`,
    sw: (args, options) => cli(args, { cwd: folder, ...options }),
    /** Writes a copy of the config that `change` has edited, and returns its path. */
    variant(change) {
      const copy = structuredClone(config);
      change(copy);
      const file = path(`variant-${++variants}.json`);
      writeFileSync(file, JSON.stringify(copy));
      return file;
    },
    /** Starts `dev-pki serve`, until the end of the file. */
    async servePki() {
      const server = spawn(process.execPath, [CLI, "dev-pki", "serve"], {
        cwd: folder,
        stdio: ["ignore", "pipe", "inherit"],
      });
      servers.push(server);
      await once(server.stdout, "data");
    },
  };
}
