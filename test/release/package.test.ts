import { copyFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { DENO } from "../support/cli.ts";
import { httpServer } from "../support/servers.ts";
import { must, run, runAsync, scratch } from "../support/tools.ts";

const INSTALL_MS = 420_000;
const path = scratch();
const nowhere = await httpServer();
const tarball = path(
  JSON.parse(
    must("npm", ["pack", "--json", "--ignore-scripts", "--pack-destination", path()]).stdout.replace(
      /^[^[]*/,
      "",
    ),
  )[0].filename,
);

const LIBRARY_USER = `
import { readFile } from "node:fs/promises";
import { open } from "sealwright/node";
const sw = await open("sealwright.json");
console.log((await sw.pdf.verify(await sw.pdf.sign(await readFile("contract.pdf")))).subject);
await sw.close();`;

/** A project outside the checkout, with the package installed from `source`. */
async function install(name, source, env) {
  const cwd = path(name);
  mkdirSync(cwd);
  writeFileSync(join(cwd, "package.json"), '{"type": "module", "private": true}');
  writeFileSync(join(cwd, "main.js"), LIBRARY_USER);
  copyFileSync("examples/contract.pdf", join(cwd, "contract.pdf"));
  const { status, output } = await runAsync(
    "npm",
    ["install", "--prefer-offline", "--no-audit", "--no-fund", source],
    { cwd, env: { ...process.env, ...env } },
  );
  expect(status, output).toBe(0);
  return cwd;
}

function expectMainJob(cwd, token) {
  const bin = join(cwd, "node_modules/.bin/sealwright");
  must(bin, ["init", "--dev", "--token", token], { cwd });
  for (const [program, ...start] of [[process.execPath], [DENO, "run", "-A"]]) {
    expect(must(program, [...start, "main.js"], { cwd }).stdout).toBe("dev\n");
    must(
      program,
      [...start, "node_modules/sealwright/dist/cli.js", "sign", "contract.pdf", "--label", "Approved"],
      { cwd },
    );
    expect(must(bin, ["verify", "contract.signed.pdf"], { cwd }).stdout).toContain("signed by dev");
    expect(must("pdfsig", ["-nocert", "contract.signed.pdf"], { cwd }).stdout).toContain(
      "Signature is Valid",
    );
  }
}

describe("installed outside the checkout", () => {
  test("from a git URL, on SoftHSM", { timeout: INSTALL_MS }, async () => {
    expectMainJob(await install("from-git", `git+${pathToFileURL(resolve("."))}`), "softhsm");
  });

  test("from npm pack, with no compiler: all but PKCS#11 works, and that says what to install", {
    timeout: INSTALL_MS,
  }, async () => {
    const cwd = await install("no-compiler", tarball, { CC: "false", CXX: "false" });
    const { status, stderr } = run("node_modules/.bin/sealwright", ["init", "--dev"], { cwd });
    expect([status, stderr]).toEqual([
      3,
      expect.stringMatching(/C\+\+ compiler.*npm install pkcs11js.*dependency_missing/),
    ]);
    expectMainJob(cwd, "software");

    const provider = { type: "aws-kms", endpoint: nowhere.url };
    const slots = { kms: { type: "remote", provider, keys: { signing: { label: "alias/a" } } } };
    writeFileSync(join(cwd, "kms.json"), JSON.stringify({ slots }));
    expect(
      run("node_modules/.bin/sealwright", ["sign", "contract.pdf", "--config", "kms.json"], { cwd }).stderr,
    ).toMatch(/npm install @aws-sdk\/client-kms.*dependency_missing/);

    const { audit: _audit, ...config } = JSON.parse(readFileSync(join(cwd, "sealwright.json"), "utf8"));
    writeFileSync(join(cwd, "sealwright.json"), JSON.stringify(config));
    writeFileSync(
      join(cwd, "trace.js"),
      'import { writeSync } from "node:fs"; export function load(url, context, next) { writeSync(2, url + "\\n"); return next(url, context); }',
    );
    const hook =
      'data:text/javascript,import { register } from "node:module"; register(new URL("trace.js", "file://" + process.cwd() + "/"));';
    const loaded = must(process.execPath, ["--import", hook, "main.js"], { cwd }).stderr;
    expect(loaded).toContain("sealwright/dist/node.js");
    expect(loaded).not.toMatch(
      /node_modules\/(hono|@hono|pino|pg|libsql|fontkit|commander|jose|@peculiar|reflect-metadata)\/|node:https?\n/,
    );

    writeFileSync(
      join(cwd, "typed.ts"),
      `${LIBRARY_USER}\n// @ts-expect-error\nawait sw.pdf.sign(new Uint8Array(), { baseline: "x" });`,
    );
    const options = [
      "--noEmit",
      "--strict",
      "--module",
      "nodenext",
      "--target",
      "es2022",
      "--typeRoots",
      resolve("node_modules/@types"),
      "--types",
      "node",
    ];
    expect(run(resolve("node_modules/.bin/tsc"), [...options, "typed.ts"], { cwd }).output).toBe("");
  });
});

test.each([
  ["publint", ["--strict", tarball]],
  ["attw", [tarball, "--profile", "esm-only"]],
  [
    "deno",
    [
      "check",
      ...readdirSync("src")
        .filter((name) => name.endsWith(".ts"))
        .map((name) => `src/${name}`),
    ],
  ],
  ["knip", []],
])("%s passes", async (tool, args) => {
  const { status, output } = await runAsync(resolve("node_modules/.bin", tool), args);
  expect(status, output).toBe(0);
});
