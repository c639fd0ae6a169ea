export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export async function timed(work) {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

async function sample(work, budgetMs) {
  const times = [];
  for (let spent = 0; spent < budgetMs; spent += times.at(-1)) times.push(await timed(work));
  return times;
}

/** Median milliseconds of each contender, one call at a time. They take turns, so that noise falls on all alike. */
export async function race(contenders, { rounds = 7, sliceMs = 150, warmUpMs = 1200 } = {}) {
  const times = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (const work of Object.values(contenders)) await sample(work, warmUpMs);
  for (let round = 0; round < rounds; round++) {
    for (const [name, work] of Object.entries(contenders))
      times[name] = times[name].concat(await sample(work, sliceMs));
  }
  return Object.fromEntries(Object.entries(times).map(([name, all]) => [name, median(all)]));
}

/** Keeps `width` calls in flight until `count` are done, and returns the rate per second. */
export async function rate(count, width, work) {
  let started = 0;
  const lane = async () => {
    while (started++ < count) await work(started);
  };
  return (1000 * count) / (await timed(() => Promise.all(Array.from({ length: width }, lane))));
}

export const short = (value) =>
  value >= 100 ? Math.round(value).toLocaleString("en") : value.toPrecision(value >= 1 ? 3 : 2);
export const ms = (value) => `${short(value)} ms`;
export const times = (value) => `${short(value)}×`;
export const megabytes = (bytes) => `${Math.round(bytes / 1e6)} MB`;

/** Prints a Markdown table's head, and returns what prints a row. */
export function table(title, ...columns) {
  const row = (...cells) => console.log(`| ${cells.join(" | ")} |`);
  console.log(`\n### ${title}\n`);
  row(...columns);
  console.log(`|${"---|".repeat(columns.length)}`);
  return row;
}
