// The CLI as a whole process: how fast it starts, and what a 1 GB file costs. Usage: node bench/processes.mjs [MEGABYTES]
import { spawnSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { pdf, writeLargePdf } from "./support/documents.mjs";
import { median, megabytes, ms, race, table, times } from "./support/measure.mjs";
import { CLI, cli, configFor, measureNode, path } from "./support/setup.mjs";

const size = Number(process.argv[2] ?? 1000);
const config = ["--config", configFor("software").file];
writeFileSync(path("small.pdf"), pdf({ pages: 10, bytesPerPage: 9800 }));
cli("sign", "small.pdf", ...config);

const node =
  (...args) =>
  () => {
    if (spawnSync(process.execPath, args, { cwd: path() }).status !== 0)
      throw new Error(`node ${args.join(" ")} failed.`);
  };
const verify = [CLI, "verify", "small.signed.pdf"];
const took = await race(
  {
    bare: node("-e", "0"),
    config: node(...verify, ...config),
    pinned: node(...verify, "--pin-cert", "cert.pem"),
  },
  { rounds: 15 },
);
const start = table("Starting", "Process", "Time", "÷ `node -e 0`");
start("`node -e 0`", ms(took.bare), "");
start("`sealwright verify`, a 100 kB PDF", ms(took.config), times(took.config / took.bare));
start("The same with `--pin-cert`", ms(took.pinned), times(took.pinned / took.bare));

/** A process that hashes the file once, and then copies it and flushes the copy, as the CLI must. */
const floor = (copy) => `
  const fs = require("node:fs"), hash = require("node:crypto").createHash("sha256"), block = Buffer.alloc(1 << 20);
  const file = fs.openSync("large.pdf");
  for (let read; (read = fs.readSync(file, block)); ) hash.update(block.subarray(0, read));
  if (${copy}) { fs.copyFileSync("large.pdf", "copy"); fs.fsyncSync(fs.openSync("copy", "r+")); }`;

if (size > 0) {
  writeLargePdf(path("large.pdf"), size);
  const row = table(`A file of ${size} MB`, "Work", "Time", "Floor", "Ours ÷ floor", "Peak resident");
  const works = [
    ["Sign as PDF (floor: hash and copy)", true, "sign", "large.pdf", "-o", "signed.pdf"],
    ["Verify it (floor: hash)", false, "verify", "signed.pdf"],
    ["Sign as detached CAdES (floor: hash)", false, "sign", "large.pdf", "--format", "cades"],
    ["Verify it (floor: hash)", false, "verify", "large.pdf.p7s", "--payload", "large.pdf"],
  ];
  for (const [name, copies, ...args] of works) {
    const runs = [1, 2, 3].map(() => {
      for (const stale of copies ? ["copy", "signed.pdf"] : []) rmSync(path(stale), { force: true });
      return { floor: measureNode("-e", floor(copies)).ms, ...measureNode(CLI, ...args, ...config) };
    });
    const [ours, least] = [median(runs.map((run) => run.ms)), median(runs.map((run) => run.floor))];
    row(name, ms(ours), ms(least), times(ours / least), megabytes(Math.max(...runs.map(({ peak }) => peak))));
  }
}
