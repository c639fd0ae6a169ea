import { asSealwrightError, hasCode, type SealwrightError } from "../../../domain/basics/errors/error.ts";

const CONCURRENCY = 4;
const BAR_WIDTH = 24;

export type Outcome<T> = { readonly file: string } & (
  | { readonly result: T }
  | { readonly error: SealwrightError }
);

/** These would fail every other file alike, and some would spend PIN tries on it. */
const stopsBatch = (error: SealwrightError) =>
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

function showProgress(done: number, total: number): void {
  if (!process.stderr.isTTY) return;
  const filled = Math.round((BAR_WIDTH * done) / total);
  process.stderr.write(
    done === total ? "\r\x1b[K" : `\r${"█".repeat(filled)}${"░".repeat(BAR_WIDTH - filled)} ${done}/${total}`,
  );
}

/** Works through the files, a few at a time. One bad file does not stop the rest. */
export async function runBatch<T>(
  files: readonly string[],
  work: (file: string) => Promise<T>,
  concurrency = CONCURRENCY,
): Promise<Outcome<T>[]> {
  const outcomes: Outcome<T>[] = [];
  let [started, done] = [0, 0];
  let fatal: SealwrightError | undefined;
  async function worker(): Promise<void> {
    for (let index = started++; index < files.length; index = started++) {
      const file = files[index] as string;
      try {
        outcomes[index] = fatal ? { file, error: fatal } : { file, result: await work(file) };
      } catch (thrown) {
        const error = asSealwrightError(thrown);
        if (stopsBatch(error)) fatal ??= error;
        outcomes[index] = { file, error };
      }
      showProgress(++done, files.length);
    }
  }
  await Promise.all(Array.from({ length: concurrency }, worker));
  if (fatal && outcomes.every((outcome) => "error" in outcome)) throw fatal;
  return outcomes;
}
