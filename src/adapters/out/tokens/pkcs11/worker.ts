import { type MessagePort, parentPort, Worker, workerData } from "node:worker_threads";
import { attach, driverCalls, finalize, StepFailure, startsSlowly } from "./driver-calls.ts";
import type { DriverReply, DriverRequest } from "./messages.ts";
import { SigningThreads } from "./signing-threads.ts";

// The entry point of a driver's process, and of its signing threads.

/** A driver that hangs on the main thread would keep `disconnect` from being seen, so a thread watches the parent. */
const WATCHDOG = `
import("node:worker_threads").then(({ workerData: { parent, self } }) => setInterval(() => {
  try { if (process.ppid !== parent) throw 0; process.kill(parent, 0); } catch { process.kill(self, "SIGKILL"); }
}, 250));`;

async function answer({ id, call, args }: DriverRequest): Promise<DriverReply> {
  try {
    return { id, result: await Reflect.apply(driverCalls[call], undefined, args) };
  } catch (error) {
    return { id, fault: (error instanceof StepFailure ? error : new StepFailure(`C_${call}`, error)).fault };
  }
}

function serveProcess(): void {
  const watched = { parent: process.ppid, self: process.pid };
  new Worker(WATCHDOG, { eval: true, workerData: watched, execArgv: [] }).on("error", () => {}).unref();
  let threads: SigningThreads | undefined;

  process.on("message", async (request: DriverRequest) => {
    if (request.call === "load" && !process.versions.deno)
      threads = new SigningThreads(request.args[0] as string);
    const onThread = request.call === "sign" && startsSlowly() ? threads?.answer(request) : undefined;
    const reply = await (onThread ?? answer(request));
    if (process.connected) process.send?.(reply);
  });

  process.on("disconnect", () => {
    try {
      if (threads?.areIdle !== false) finalize();
    } finally {
      // An orderly exit would wait for threads that may be stuck in the driver.
      process.kill(process.pid, "SIGKILL");
    }
  });

  // Ctrl-C and service managers signal the whole group; the parent decides when this process ends.
  for (const signal of ["SIGINT", "SIGTERM"] as const) process.on(signal, () => {});
}

function serveThread(port: MessagePort): void {
  attach(workerData);
  port.on("message", async (request: DriverRequest) => port.postMessage(await answer(request)));
}

if (parentPort) serveThread(parentPort);
else serveProcess();
