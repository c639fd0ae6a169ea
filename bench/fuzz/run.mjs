// Mutation fuzzing of our own parsers, from samples that we make. Only a SealwrightError may come out.
// Usage: node bench/fuzz/run.mjs [CPU_SECONDS [TARGET…]]. Findings are saved in .cache/fuzz/.
import { mkdirSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { build } from "esbuild";

const HANG_SECONDS = 20;
const [seconds = 600, ...chosen] = process.argv.slice(2);
const seed = Number(process.env.SEED ?? 1);
const outfile = `.cache/fuzz/worker-${process.pid}.mjs`;
mkdirSync(".cache/fuzz", { recursive: true });
await build({
  entryPoints: ["bench/fuzz/worker.mjs"],
  outfile,
  bundle: true,
  packages: "external",
  format: "esm",
  platform: "node",
});

const cpuSeconds = () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;

async function fuzz(name) {
  const progress = new Int32Array(new SharedArrayBuffer(12));
  const current = new Uint8Array(new SharedArrayBuffer(1 << 18));
  const findings = new Set();
  function note({ finding, input = current.slice(0, progress[1]) }) {
    const kind = finding.replace(/^(\w+): .*? {4}at/, "$1 at");
    if (findings.has(kind)) return;
    const file = `.cache/fuzz/${name}-${seed}-${findings.add(kind).size}`;
    writeFileSync(file, input);
    console.log(`${file}: ${finding}`);
  }
  const workerData = { name, seed, progress, current };
  const worker = new Worker(`./${outfile}`, {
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
    `${name}: ${Math.round(cpuSeconds() - started)} CPU seconds, ${progress[0]} inputs, ${progress[2]} outcomes, ${findings.size} findings`,
  );
  if (findings.size > 0) process.exitCode = 1;
}

for (const name of chosen.length > 0
  ? chosen
  : ["pdf", "xml", "der", "pkcs12", "canonical", "messages", "jws"])
  await fuzz(name);
