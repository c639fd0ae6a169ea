import { parentPort, workerData } from "node:worker_threads";
import { randomFrom } from "../../test/support/random.ts";
import { mutate } from "./mutate.mjs";
import { TARGETS } from "./targets.mjs";

const MAX_POOL = 2000;
const SLOW_MS = 3000;
const { name, seed, progress, current } = workerData;
const { samples, calls } = await TARGETS[name]();
const originals = samples.map((sample) => Buffer.from(sample));
const pool = [...originals];
const outcomes = new Set();
const random = randomFrom(seed);

const shapeOf = (text) => text.replace(/"[^"]*"|\w*\d\w*/g, "").slice(0, 100);

/** What a call made of the input, in few words. Anything but a result or a SealwrightError is a finding. */
async function outcomeOf(call, input) {
  const started = performance.now();
  try {
    const result = await call(input);
    return typeof result === "string"
      ? result
      : String(result?.signatures?.map(({ problem }) => problem?.message));
  } catch (error) {
    if (error?.name === "SealwrightError" && error.code !== "internal_error") return error.message;
    const finding = (error.cause ?? error).stack?.split("\n", 3).join(" ") ?? String(error);
    parentPort.postMessage({ finding, input });
    return finding;
  } finally {
    if (performance.now() - started > SLOW_MS)
      parentPort.postMessage({ finding: `slower than ${SLOW_MS} ms`, input });
  }
}

// An input with an outcome not seen before is kept, and mutated further.
for (;;) {
  const input = mutate(random.pick(random.below(2) ? originals : pool), random.pick(originals), random);
  current.set(input);
  progress.set([progress[0] + 1, input.length, outcomes.size]);
  for (const [n, call] of calls.entries()) {
    const outcome = `${n} ${shapeOf(await outcomeOf(call, input))}`;
    if (outcomes.has(outcome) || pool.length >= MAX_POOL) continue;
    outcomes.add(outcome);
    if (input.length < 60_000) pool.push(input);
  }
}
