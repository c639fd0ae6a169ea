import { Worker } from "node:worker_threads";
import { driverCalls, finalize, StepFailure } from "./driver-calls.ts";
import type { DriverReply, DriverRequest } from "./messages.ts";

// The entry point of a driver's process.

/** A driver that hangs on the main thread would keep `disconnect` from being seen, so a thread watches the parent. */
const WATCHDOG = `
import("node:worker_threads").then(({ workerData: { parent, self } }) => setInterval(() => {
  try { if (process.ppid !== parent) throw 0; process.kill(parent, 0); } catch { process.kill(self, "SIGKILL"); }
}, 250));`;

const workerData = { parent: process.ppid, self: process.pid };
new Worker(WATCHDOG, { eval: true, workerData, execArgv: [] }).on("error", () => {}).unref();

async function answer({ id, call, args }: DriverRequest): Promise<DriverReply> {
  try {
    return { id, result: await Reflect.apply(driverCalls[call], undefined, args) };
  } catch (error) {
    return { id, fault: (error instanceof StepFailure ? error : new StepFailure(`C_${call}`, error)).fault };
  }
}

process.on("message", async (request: DriverRequest) => {
  const reply = await answer(request);
  if (process.connected) process.send?.(reply);
});

process.on("disconnect", () => {
  try {
    finalize();
  } finally {
    // An orderly exit would wait for threads that may be stuck in the driver.
    process.kill(process.pid, "SIGKILL");
  }
});

// Ctrl-C and service managers signal the whole group; the parent decides when this process ends.
for (const signal of ["SIGINT", "SIGTERM"] as const) process.on(signal, () => {});
