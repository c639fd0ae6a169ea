const BUCKETS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];

interface Timing {
  /** Not cumulative. The last is for what no bucket holds. */
  readonly counts: number[];
  seconds: number;
}

const family = (name: string, type: string, help: string, samples: string[]) => [
  `# HELP ${name} ${help}`,
  `# TYPE ${name} ${type}`,
  ...samples.map((sample) => name + sample),
];

function histogram(labels: string, { counts, seconds }: Timing): string[] {
  let total = 0;
  const buckets = counts.map((count, index) => {
    total += count;
    return `_bucket{${labels},le="${BUCKETS[index] ?? "+Inf"}"} ${total}`;
  });
  return [...buckets, `_sum{${labels}} ${seconds}`, `_count{${labels}} ${total}`];
}

/** Prometheus's text format. Anyone may read it, so labels come only from our own routes and codes, never from a caller. */
export class Metrics {
  readonly #requests = new Map<string, number>();
  readonly #timings = new Map<string, Timing>();

  observe(route: string, status: number, code: string, seconds: number): void {
    const labels = `route="${route}",status="${status}",code="${code}"`;
    this.#requests.set(labels, (this.#requests.get(labels) ?? 0) + 1);
    const timing = this.#timings.get(route) ?? { counts: Array(BUCKETS.length + 1).fill(0), seconds: 0 };
    this.#timings.set(route, timing);
    const bucket = BUCKETS.findLastIndex((bound) => bound < seconds) + 1;
    timing.counts[bucket]++;
    timing.seconds += seconds;
  }

  text(inFlight: number): string {
    const { rss, heapUsed } = process.memoryUsage();
    const { user, system } = process.cpuUsage();
    const requests = [...this.#requests].map(([labels, count]) => `{${labels}} ${count}`);
    const timings = [...this.#timings].flatMap(([route, timing]) => histogram(`route="${route}"`, timing));
    return [
      ...family("sealwright_requests_total", "counter", "Requests answered.", requests),
      ...family(
        "sealwright_request_duration_seconds",
        "histogram",
        "Time to the start of an answer.",
        timings,
      ),
      ...family("sealwright_requests_in_flight", "gauge", "Tenants' requests under way.", [` ${inFlight}`]),
      ...family("process_resident_memory_bytes", "gauge", "Resident memory.", [` ${rss}`]),
      ...family("process_cpu_seconds_total", "counter", "Processor time.", [` ${(user + system) / 1e6}`]),
      ...family("nodejs_heap_size_used_bytes", "gauge", "Heap in use.", [` ${heapUsed}`]),
      "",
    ].join("\n");
  }
}
