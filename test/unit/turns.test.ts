import fc from "fast-check";
import { expect, test } from "vitest";
import { Turns } from "../../src/app/use-cases/service/turns.ts";

const settled = () => new Promise(setImmediate);

function asking(turns) {
  const jobs = [];
  const ask = async (tenant, shares = false) => {
    const job = { tenant, shares };
    jobs.push(job);
    void turns.take(tenant, shares).then((turn) => Object.assign(job, turn));
    await settled();
    return job;
  };
  return { jobs, ask };
}

test("tenants who flood the pool leave threads for those who have none", async () => {
  const { jobs, ask } = asking(new Turns(8, 2));
  for (const tenant of ["a", "b", "c"]) for (let n = 0; n < 5; n++) await ask(tenant);
  expect(jobs.filter(({ end }) => end).map(({ tenant }) => tenant)).toEqual(["a", "a", "b", "b", "c"]);
  expect((await ask("d")).index).toBe(5);
});

test("jobs that wait share a thread, until another tenant needs it", async () => {
  const { ask } = asking(new Turns(1, 2));
  const [first, second] = [await ask("a", true), await ask("a", true)];
  expect([first.index, second.index]).toEqual([0, 0]);
  const [other, third] = [await ask("b"), await ask("a", true)];
  first.end();
  second.end();
  await settled();
  expect([other.index, third.index]).toEqual([0, undefined]);
});

test("a thread never has two tenants or a job beside one that does not share, and every job gets its turn", async () => {
  const step = fc.oneof(fc.tuple(fc.constantFrom("a", "b", "c"), fc.boolean()), fc.nat(9));
  const property = fc.asyncProperty(
    fc.integer({ min: 1, max: 5 }),
    fc.array(step, { size: "medium" }),
    async (threads, steps) => {
      const { jobs, ask } = asking(new Turns(threads, 2));
      const running = () => jobs.filter(({ end, isDone }) => end && !isDone);
      async function finish(job) {
        job?.end();
        Object.assign(job ?? {}, { isDone: true });
        await settled();
      }
      for (const one of steps) {
        await (Array.isArray(one) ? ask(...one) : finish(running()[one]));
        for (const job of running()) {
          const others = running().filter((other) => other !== job && other.index === job.index);
          expect(others.every(({ tenant, shares }) => tenant === job.tenant && shares && job.shares)).toBe(
            true,
          );
        }
      }
      while (running().length > 0) await finish(running()[0]);
      expect(jobs.every(({ isDone }) => isDone)).toBe(true);
    },
  );
  await fc.assert(property, { seed: 23, numRuns: 60 });
});
