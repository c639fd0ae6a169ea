import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { CLI, cli, devSetup } from "../support/cli.ts";
import { buildPdf } from "../support/pdf.ts";
import { run, scratch } from "../support/tools.ts";

const path = scratch();
const dev = await devSetup(path("dev"), "software");
await dev.servePki();
const write = (name, content) => writeFileSync(dev.path(name), content);
const read = (name) => readFileSync(dev.path(name));
const shell = (script) =>
  run("bash", ["-c", `set -eo pipefail; sw() { "${process.execPath}" "${CLI}" "$@"; }; ${script}`], {
    cwd: dev.folder,
  });
const OPENSSL = "openssl cms -verify -binary -inform DER -purpose any -CAfile ca.pem";
write("big.bin", randomBytes(5 << 20));
write("a.bin", "data");
write("a.pdf", buildPdf());

describe("pipes", () => {
  test.each([
    `cat big.bin | sw sign /dev/stdin --packaging attached -o - | ${OPENSSL} | cmp - big.bin`,
    `sw sign <(cat a.bin) -o s.p7s; ${OPENSSL} -in s.p7s -content a.bin; cat a.bin | sw verify <(cat s.p7s) --payload -`,
    `mkfifo fifo; cat a.bin > fifo & sw sign fifo; ${OPENSSL} -in fifo.p7s -content a.bin`,
    "sw sign - --json < a.pdf | sw extend - --baseline t -o - | sw verify - --pin-cert <(cat signing.pem)",
    "sw audit export -o - | sw audit verify -",
    "sw keys generate --label new --type P-256; sw keys csr --label new --subject CN=New -o - | sw dev-pki issue - -o - | sw keys import-cert --label new --in -; sw trust status --json",
    "sw sign a.bin --packaging attached -o - | sw inspect - --extract - | cmp - a.bin",
  ])("%s", (script) => {
    const { status, stderr } = shell(script);
    expect(status, stderr).toBe(0);
    expect(stderr).not.toContain("Warning");
    expect(existsSync(dev.path("-"))).toBe(false);
  });

  test("standard input as a program passes it, which is a socket, and only once", () => {
    expect(dev.sw(["sign", "/dev/stdin", "-o", "in.p7s"], { input: "data" }).status).toBe(0);
    expect(shell(`${OPENSSL} -in in.p7s -content a.bin`).status).toBe(0);
    const twice = dev.sw(["verify", "-", "--payload", "/dev/stdin", "--json"], { input: read("in.p7s") });
    expect(twice.json.error.message).toMatch(/only once/);
    expect(dev.sw(["sign", "-", "-o", "none.p7s"], { input: "" }).stderr).toMatch(
      /Warning: The input is empty/,
    );
  });
});

test("messages name flags, and verify without a config points the way", () => {
  expect(dev.sw(["verify", "in.p7s"]).stderr).toMatch(/Pass it as --payload\./);
  expect(dev.sw(["sign", "a.bin", "--payload", "a.pdf", "-o", "x.p7s"]).stderr).toMatch(
    /--payload has no effect without --cosign/,
  );
  const { status, stderr } = cli(["verify", dev.path("in.p7s")], { cwd: path() });
  expect([status, stderr]).toEqual([2, expect.stringMatching(/--pin-cert.*inspect FILE --ca/)]);
});

test("inspect answers with its exit status, with no config", () => {
  dev.sw(["sign", "a.pdf", "-o", path("b.pdf")]);
  const inspect = (...flags) =>
    cli(["inspect", "b.pdf", "--require", "trusted", "--ca", dev.path("ca.pem"), ...flags], { cwd: path() });
  expect(inspect()).toMatchObject({ status: 1, stdout: expect.stringMatching(/--crl FILE, or --online/) });
  expect(inspect("--online").status).toBe(0);
  expect(inspect("--crl", dev.path("ca.pem"))).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/--crl must be/),
  });
});

test("a folder: a line for each, signatures paired with their payloads, and the worst status", () => {
  mkdirSync(dev.path("in", "deep"), { recursive: true });
  write("in/.DS_Store", "x");
  shell("cp a.bin in/; cp in.p7s in/a.bin.p7s; cp ../b.pdf in/deep/");
  expect(dev.sw(["verify", "in"])).toMatchObject({
    status: 0,
    stdout:
      "✓ in/a.bin.p7s (with in/a.bin) is valid, signed by dev.\n✓ in/deep/b.pdf is valid, signed by dev.\n2 valid, 0 failed.\n",
  });
  // A signature that holds its own content vouches for no file beside it.
  shell("cp ../b.pdf in/c.pdf.p7s; cp a.pdf in/c.pdf");
  const { status, json } = dev.sw(["verify", "in", "--json"]);
  expect([status, json.valid, json.files.find(({ error }) => error).input]).toEqual([1, 3, "in/c.pdf"]);
  expect(dev.sw(["inspect", "in", "--json"])).toMatchObject({ status: 0, json: { intact: 3, unsigned: 1 } });
  expect(dev.sw(["inspect", "in", "--require", "intact"]).status).toBe(1);
  // Nor does a signature over a signature vouch for what that one signs.
  shell("mkdir twice; echo changed > twice/a; cp in.p7s twice/a.p7s; sw sign twice/a.p7s");
  expect(dev.sw(["verify", "twice"]).status).toBe(1);
  mkdirSync(dev.path("empty"));
  expect(dev.sw(["verify", "empty"]).status).toBe(2);
});

test("a batch prints into a pipe as it goes, and on Ctrl-C says what was done", async () => {
  mkdirSync(dev.path("many"));
  const files = Array.from({ length: 1000 }, (_, index) => `many/${index}`);
  for (const file of files) write(file, file);
  const child = spawn(process.execPath, [CLI, "sign", ...files, "-o", "out"], { cwd: dev.folder });
  let said = "";
  child.stdout.setEncoding("utf8").on("data", (text) => {
    if (!said) child.kill("SIGINT");
    said += text;
  });
  expect((await once(child, "close"))[0]).toBe(130);
  const { length } = readdirSync(dev.path("out"));
  expect(said.match(/✓/g)).toHaveLength(length);
  expect(said).toContain(`Interrupted: ${length} signed, 0 failed, ${1000 - length} not finished.`);
});

test.each([1024, 1])(
  "files that are signed at once get each its own signature and audit entry, with a queue of %i",
  (queueSize) => {
    const folder = `queue-${queueSize}`;
    mkdirSync(dev.path(folder));
    const files = Array.from({ length: 70 }, (_, index) => `${folder}/${index}`);
    for (const file of files) write(file, file);
    const config = dev.variant(({ slots, audit }) => {
      Object.assign(slots.dev, { queueSize });
      Object.assign(audit, { database: `${folder}.db` });
    });
    const sw = (...args) => dev.sw([...args, "--config", config]);
    expect(sw("sign", ...files.toSpliced(40, 0, "absent"), "--json").json).toMatchObject({
      signed: 70,
      failed: 1,
    });
    expect(sw("verify", ...files.map((file) => `${file}.p7s`), "--json").json).toMatchObject({
      valid: 70,
      failed: 0,
    });
    expect(sw("audit", "export").stdout.match(/sealwright\.sign"/g)).toHaveLength(70);
    expect(readdirSync(dev.path(folder))).toHaveLength(140);
  },
);
