import { parentPort, workerData } from "node:worker_threads";
import { randomFrom } from "../../test/support/random.ts";
import { Coverage } from "./coverage.mjs";
import { mutate } from "./mutate.mjs";
import { TARGETS } from "./targets.mjs";

const MOST_KEPT_BYTES = 60_000;
const SLOW_MS = 3000;
const { name, seed, progress, current, words } = workerData;
const { samples, calls } = await TARGETS[name]();
const originals = samples.map((sample) => Buffer.from(sample));
const pool = [...originals];
const coverage = new Coverage();
const random = randomFrom(seed);

/** Anything but a result or a SealwrightError is a finding. */
async function attempt(call, input) {
  // By the processor's time, so that a busy machine makes no finding.
  const started = process.cpuUsage();
  try {
    await call(input);
  } catch (error) {
    if (error?.name === "SealwrightError" && error.code !== "internal_error") return;
    const finding = (error.cause ?? error).stack?.split("\n", 3).join(" ") ?? String(error);
    parentPort.postMessage({ finding, input });
  } finally {
    if (process.cpuUsage(started).user > 1000 * SLOW_MS)
      parentPort.postMessage({ finding: `slower than ${SLOW_MS} ms`, input });
  }
}

async function reachesMore(input) {
  current.set(input);
  progress.set([
    progress[0] + 1,
    input.length,
    coverage.reached,
    progress[3],
    pool.length - originals.length,
  ]);
  for (const call of calls) await attempt(call, input);
  return coverage.grew();
}

// Making the samples does not count.
coverage.grew({ keep: false });
for (const sample of originals) await reachesMore(sample);
progress[3] = coverage.reached;
const dictionary = coverage.names.filter((file) => file.includes("domain")).flatMap((file) => words[file]);

for (;;) {
  const input = mutate(
    random.pick(random.below(3) ? pool : originals),
    random.pick(originals),
    random,
    dictionary,
  );
  if ((await reachesMore(input)) && input.length < MOST_KEPT_BYTES) pool.push(input);
}
