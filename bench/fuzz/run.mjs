// Fuzzing of our own parsers, guided by coverage, from samples that we make. Only a SealwrightError may come out.
// The target `pdf-updates` instead draws what the package built in the folder PACKAGE accepts.
// Usage: [SEED=N] [PACKAGE=FOLDER] node bench/fuzz/run.mjs [SECONDS [TARGET…]]. Findings are saved in .cache/fuzz/.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { Worker } from "node:worker_threads";
import { build } from "esbuild";
import { instrumenting } from "./instrument.mjs";

const HANG_SECONDS = 20;
const [seconds = 600, ...chosen] = process.argv.slice(2);
const seed = Number(process.env.SEED ?? 1);
mkdirSync(".cache/fuzz", { recursive: true });

/** Targets import TypeScript, which Node 20 cannot load as it is. */
async function bundled(name, plugins = []) {
  const outfile = resolve(`.cache/fuzz/${name}-${process.pid}.mjs`);
  await build({
    entryPoints: [`bench/fuzz/${name}.mjs`],
    outfile,
    bundle: true,
    packages: "external",
    format: "esm",
    platform: "node",
    plugins,
  });
  process.on("exit", () => rmSync(outfile, { force: true }));
  return pathToFileURL(outfile);
}

async function fuzzUpdates() {
  const target = await import(await bundled("pdf-updates"));
  const packageFolder = process.env.PACKAGE ?? ".";
  if ((await target.fuzzUpdates({ seconds: Number(seconds), seed, packageFolder })) > 0) process.exitCode = 1;
}

const cpuSeconds = () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;

const words = {};
let instrumented;

async function fuzz(name) {
  instrumented ??= await bundled("worker", [instrumenting(words)]);
  const progress = new Int32Array(new SharedArrayBuffer(20));
  const current = new Uint8Array(new SharedArrayBuffer(1 << 18));
  const findings = new Set();
  function note({ finding, input = current.slice(0, progress[1]) }) {
    const kind = finding.replace(/^(\w+): .*? {4}at/, "$1 at");
    if (findings.has(kind)) return;
    const file = `.cache/fuzz/${name}-${seed}-${findings.add(kind).size}`;
    writeFileSync(file, input);
    console.log(`${file}: ${finding}`);
  }
  const workerData = { name, seed, progress, current, words };
  const worker = new Worker(instrumented, {
    workerData,
    resourceLimits: { maxOldGenerationSizeMb: 512, stackSizeMb: 1 },
  });
  let alive = true;
  worker.on("message", note).on("error", (error) => note({ finding: `the worker died: ${error.stack}` }));
  worker.on("exit", () => {
    alive = false;
  });
  const started = cpuSeconds();
  for (
    let [inputs, advanced] = [0, started];
    alive && cpuSeconds() - started < Number(seconds);
    await sleep(500)
  ) {
    if (progress[0] !== inputs) [inputs, advanced] = [progress[0], cpuSeconds()];
    if (cpuSeconds() - advanced < HANG_SECONDS) continue;
    note({ finding: "a hang" });
    break;
  }
  await worker.terminate();
  console.log(
    `${name}: ${Math.round(cpuSeconds() - started)} CPU seconds, ${progress[0]} inputs, ${progress[4]} kept, ${progress[3]} → ${progress[2]} statements and branches, ${findings.size} findings`,
  );
  if (findings.size > 0) process.exitCode = 1;
}

const ALL = [
  "pdf",
  "xml",
  "der",
  "pkcs12",
  "canonical",
  "messages",
  "jws",
  "jades",
  "asic",
  "ml-dsa",
  "pdf-updates",
];
for (const name of chosen.length > 0 ? chosen : ALL)
  await (name === "pdf-updates" ? fuzzUpdates() : fuzz(name));
