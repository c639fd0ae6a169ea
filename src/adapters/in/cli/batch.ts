import { setImmediate } from "node:timers/promises";
import { asSealwrightError, hasCode, type SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { GlobalFlags } from "./define.ts";
import { errorJson, exitStatusOf, failure, print, warn } from "./output.ts";
import { messageFor } from "./wording.ts";

const BAR_WIDTH = 24;
/** After an interrupt, how long the files under way get to finish, so that the account of them is true. */
const GRACE_MS = 1000;

type Outcome<T> = { readonly file: string } & ({ readonly result: T } | { readonly error: SealwrightError });

/** These would fail every other file alike, and some would spend PIN tries on it. */
const stopsBatch = (error: SealwrightError) =>
  error.details.option === "ca" ||
  error.details.option === "crl" ||
  hasCode(
    error,
    "aborted",
    "pin_incorrect",
    "pin_locked",
    "pin_required",
    "key_not_found",
    "cert_not_found",
    "no_signing_slot",
  ) ||
  hasCode(
    error,
    "slot_not_found",
    "token_not_present",
    "driver_load_failed",
    "dependency_missing",
    "remote_denied",
    "audit_unavailable",
  );

/** Draws the bar, or without numbers clears it for a line to be printed. */
function showProgress(done?: number, total = 1): void {
  if (!process.stderr.isTTY) return;
  const filled = Math.round((BAR_WIDTH * (done ?? 0)) / total);
  const bar = `${"█".repeat(filled)}${"░".repeat(BAR_WIDTH - filled)} ${done}/${total}`;
  process.stderr.write(`\r\x1b[K${done === undefined ? "" : bar}`);
}

/** What a command does with each of several files, and how it tells of them. */
export interface Batch<T extends object> {
  readonly command: string;
  readonly concurrency: number;
  work(file: string, onWarning: (message: string) => void): Promise<T>;
  line(file: string, result: T): string;
  /** For the summary, in order, such as `{ signed: 3 }`. */
  count(results: readonly T[]): Record<string, number>;
  /** The exit status for a file that gave a result. Default 0. */
  statusOf?(result: T): number;
}

function summarize<T extends object>(
  flags: GlobalFlags,
  batch: Batch<T>,
  outcomes: readonly Outcome<T>[],
  unfinished: readonly string[],
): void {
  const errors = outcomes.flatMap((one) => ("error" in one ? [one.error] : []));
  const results = outcomes.flatMap((one) => ("result" in one ? [one.result] : []));
  const counts = { ...batch.count(results), failed: errors.length };
  const tally = Object.entries(counts)
    .map(([word, count]) => `${count} ${word}`)
    .join(", ");
  const isCut = unfinished.length > 0;
  const summary = isCut ? `Interrupted: ${tally}, ${unfinished.length} not finished.` : `${tally}.`;
  const files = outcomes.map((one) =>
    "error" in one ? { input: one.file, error: errorJson(one.error) } : { input: one.file, ...one.result },
  );
  const error = isCut
    ? { code: "aborted", message: summary }
    : errors[0] && { code: errors[0].code, message: `${summary} ${messageFor(errors[0])}` };
  process.exitCode = [
    ...errors.map((one) => exitStatusOf(one, batch.command)),
    ...results.map((one) => batch.statusOf?.(one) ?? 0),
  ].reduce((worst, status) => Math.max(worst, status), 0);
  print(flags, { files, ...counts, ...(isCut && { unfinished }), error }, () => [summary]);
}

/** Resolves with the exit status for the first signal, and `stop` ends the watch. */
function watchSignals() {
  const watch = { status: undefined as number | undefined, stop() {} };
  const graceOver = new Promise<void>((resolve) => {
    const onSignal = (signal: string) => {
      watch.status ??= signal === "SIGINT" ? 130 : 143;
      setTimeout(resolve, GRACE_MS);
    };
    process.on("SIGINT", onSignal).on("SIGTERM", onSignal);
    watch.stop = () => void process.off("SIGINT", onSignal).off("SIGTERM", onSignal);
  });
  return { watch, graceOver };
}

/** Prints a line for each file as it finishes, and then a summary. One bad file does not stop the rest. */
export async function runBatch<T extends object>(
  flags: GlobalFlags,
  files: readonly string[],
  batch: Batch<T>,
): Promise<void> {
  const outcomes: Outcome<T>[] = [];
  const { watch, graceOver } = watchSignals();
  let [started, done] = [0, 0];
  let fatal: SealwrightError | undefined;
  async function attempt(file: string): Promise<Outcome<T>> {
    if (fatal) return { file, error: fatal };
    const onWarning = (message: string) => {
      showProgress();
      warn(`${file}: ${message}`);
    };
    try {
      return { file, result: await batch.work(file, onWarning) };
    } catch (thrown) {
      const error = asSealwrightError(thrown);
      if (stopsBatch(error)) fatal ??= error;
      return { file, error };
    }
  }
  async function worker(): Promise<void> {
    for (let index = started++; index < files.length && !watch.status; index = started++) {
      const one = await attempt(files[index] as string);
      outcomes[index] = one;
      showProgress();
      const isUntold = "error" in one && one.error === fatal && !outcomes.some((other) => "result" in other);
      if (!flags.json && !isUntold) {
        const line =
          "error" in one
            ? failure(`${one.file}: ${messageFor(one.error)} [${one.error.code}]`)
            : batch.line(one.file, one.result);
        print(flags, undefined, () => [line]);
      }
      showProgress(++done, files.length);
      // Work that never waits would keep a signal from being seen.
      await setImmediate();
    }
  }
  // A reader that leaves early, such as `head`, ends the process before every file has had its turn.
  process.exitCode = 2;
  await Promise.race([Promise.all(Array.from({ length: batch.concurrency }, worker)), graceOver]);
  watch.stop();
  showProgress();
  const finished = outcomes.filter(Boolean);
  if (fatal && !watch.status && finished.every((one) => "error" in one)) throw fatal;
  summarize(
    flags,
    batch,
    finished,
    files.filter((_, index) => !outcomes[index]),
  );
  if (watch.status) process.exit(watch.status);
}
