// The CLI signing 1,000 small PDFs. Usage: node bench/batch.mjs [CLI…], where each CLI is another build's cli.js.
import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { pdf } from "./support/documents.mjs";
import { median, short, table } from "./support/measure.mjs";
import { CLI, cli, configFor, path } from "./support/setup.mjs";

const COUNT = 1000;
const ROUNDS = 5;
const builds = [CLI, ...process.argv.slice(2)];

mkdirSync(path("in"));
const files = Array.from({ length: COUNT }, (_, n) => `in/${n}.pdf`);
for (const file of files) writeFileSync(path(file), pdf({ pages: 2, bytesPerPage: 9800 }));

cli("init", "--dev", "audited");
const setups = {
  "A key file": ["--key", "key.pem", "--chain", "cert.pem"],
  "The software token": ["--config", configFor("software").file],
  SoftHSM: ["--config", configFor("softhsm").file],
  "SoftHSM with the audit log, as from `init --dev`": ["--config", "audited/sealwright.json"],
};

/** Seconds by the clock, and of the processors' time with the driver's process. */
function run(build, flags) {
  rmSync(path("out"), { recursive: true, force: true });
  const command = [process.execPath, build, "sign", ...files, "-o", "out", ...flags];
  const timed = ["-c", 'TIMEFORMAT="%R %U %S"; time "$@"', "bash", ...command];
  const { status, stderr } = spawnSync("bash", timed, { cwd: path(), encoding: "utf8" });
  if (status !== 0 || readdirSync(path("out")).length !== COUNT) throw new Error(stderr);
  const [clock, user, system] = stderr.trim().split("\n").at(-1).split(" ").map(Number);
  return { clock, processors: user + system };
}

const others = builds.slice(1);
const row = table(`${COUNT} PDFs of 20 kB`, "Key", "Files a second", "Of one core", ...others);
for (const [name, flags] of Object.entries(setups)) {
  const rounds = Array.from({ length: ROUNDS }, () => builds.map((build) => run(build, flags)));
  const [ours, ...theirs] = builds.map((_, at) => COUNT / median(rounds.map((round) => round[at].clock)));
  const load = median(rounds.map(([{ clock, processors }]) => processors / clock));
  row(name, short(ours), `${Math.round(100 * load)}%`, ...theirs.map((rate) => short(rate)));
}
