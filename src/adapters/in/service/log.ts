import { type Logger, pino } from "pino";

const FLUSH_MS = 50;
const MAX_BACKLOG_BYTES = 4 << 20;

/** JSON lines on standard error, written in batches. A reader that stalls or leaves loses lines, and stops nothing. */
export function createLog(level: string): Logger {
  let pending = "";
  function flush() {
    if (pending && process.stderr.writableLength < MAX_BACKLOG_BYTES) process.stderr.write(pending);
    pending = "";
  }
  process.stderr.on("error", () => {});
  process.once("exit", flush);
  const options = { level, formatters: { level: (label: string) => ({ level: label }) } };
  return pino(options, {
    write(line) {
      if (!pending) setTimeout(flush, FLUSH_MS).unref();
      pending += line;
    },
  });
}
