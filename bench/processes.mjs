// The CLI as a whole process: how fast it starts, and what a 1 GB file and 100 MB of XML cost.
// Usage: node bench/processes.mjs [MEGABYTES [MEGABYTES_OF_XML]]. 0 leaves a part out.
import { spawnSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { pdf, writeLargeInvoice, writeLargePdf } from "./support/documents.mjs";
import { xmlsecSign, xmlsecVerify } from "./support/judges.mjs";
import { median, megabytes, ms, race, table, times } from "./support/measure.mjs";
import { CLI, cli, configFor, measureNode, path } from "./support/setup.mjs";

const size = Number(process.argv[2] ?? 1000);
const xmlSize = Number(process.argv[3] ?? 100);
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

if (xmlSize > 0) {
  const row = table(
    `${xmlSize} MB of XML`,
    "Work",
    "Time",
    "Peak resident",
    "xmlsec1",
    "Its peak",
    "Its time ÷ ours",
  );
  const summary = (runs) => [median(runs.map((run) => run.ms)), Math.max(...runs.map(({ peak }) => peak))];
  async function compare(name, args, peer) {
    const [ourRuns, peerRuns] = [[], []];
    for (let round = 0; round < 3; round++) {
      ourRuns.push(measureNode(CLI, ...args, ...config));
      if (peer) peerRuns.push(await peer("signed.xml"));
    }
    const [[ours, ourPeak], [theirs, theirPeak]] = [summary(ourRuns), summary(peerRuns)];
    const against = peer ? [ms(theirs), megabytes(theirPeak), times(theirs / ours)] : ["", "", ""];
    row(name, ms(ours), megabytes(ourPeak), ...against);
  }
  const sign = ["sign", "large.xml", "-o", "signed.xml"];
  const verifyXml = ["verify", "signed.xml"];
  writeLargeInvoice(path("large.xml"), xmlSize);
  await compare("Sign as XAdES", sign, xmlsecSign);
  await compare("Verify it", verifyXml, xmlsecVerify);
  await compare("Sign as plain XMLDSig", [...sign, "--plain"], xmlsecSign);
  await compare("Verify it", verifyXml, xmlsecVerify);
  writeLargeInvoice(path("large.xml"), 4 * xmlSize);
  await compare("Sign four times as much as XAdES", sign);
  await compare("Verify it", verifyXml);
}
