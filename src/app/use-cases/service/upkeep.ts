import { asSealwrightError } from "../../../domain/basics/errors/error.ts";
import type { Parts } from "../parts.ts";
import type { Service } from "./service.ts";

const SWEEP_MS = 60_000;
/** Well inside the day for which the EU's lists count as fresh. */
const TRUST_MS = 6 * 3_600_000;
const TRUST_RETRY_MS = 600_000;
const READINESS_MS = 1000;
const PROBE_MS = 3000;

/** Runs `job` now, and again after each run. Returns what stops it. */
function repeat(
  parts: Parts<"warn">,
  job: () => Promise<unknown>,
  everyMs: number,
  retryMs = everyMs,
): () => void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  let stopped = false;
  async function run() {
    const failure = await job().then(() => undefined, asSealwrightError);
    if (stopped) return;
    if (failure) parts.warn(`${failure.message} [${failure.code}]`);
    timer = setTimeout(run, failure ? retryMs : everyMs);
  }
  void run();
  return () => {
    stopped = true;
    clearTimeout(timer);
  };
}

/** Deletes expired answers, and keeps the trust lists fresh if the config has any. Returns what stops both. */
export function startUpkeep({ parts, store }: Service): () => void {
  const { br, eu, us } = parts.config.jurisdictions ?? {};
  const stops = [repeat(parts, () => store.replays.sweep(parts.now().getTime()), SWEEP_MS)];
  if (br?.source || eu?.signers || us?.source)
    stops.push(
      repeat(
        parts,
        async () => (await import("../trust-sources.ts")).updateTrust(parts, { actor: "service:upkeep" }),
        TRUST_MS,
        TRUST_RETRY_MS,
      ),
    );
  return () => {
    for (const stop of stops) stop();
  };
}

function holds(probe: () => Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, PROBE_MS, false);
    probe()
      .then(
        () => true,
        () => false,
      )
      .then(resolve)
      .finally(() => clearTimeout(timer));
  });
}

/** Whether each part answers. Anyone may ask, so callers share an answer for a second. */
export function readiness({ parts, store }: Service): () => Promise<Record<string, boolean>> {
  async function probe() {
    const [database, audit, tokens] = await Promise.all([
      holds(() => store.ping()),
      holds(async () => (await parts.audit?.store())?.head()),
      holds(() => Promise.all(parts.keyring.slots.map(async (slot) => (await slot.token()).info()))),
    ]);
    return { database, audit, tokens };
  }
  let last: { at: number; checks: ReturnType<typeof probe> } | undefined;
  return () => {
    if (!last || performance.now() - last.at > READINESS_MS)
      last = { at: performance.now(), checks: probe() };
    return last.checks;
  };
}
