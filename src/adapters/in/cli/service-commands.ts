import { closeParts } from "../../../app/api/open.ts";
import { TenantAdministration } from "../../../app/use-cases/service/tenants.ts";
import { openNodeParts } from "../../runtime/node/open.ts";
import { openStore } from "../../runtime/node/open-store.ts";
import type { GlobalFlags } from "./define.ts";
import { actor, requiredConfig, untilInterrupted, withInstance } from "./instance.ts";
import { print, success } from "./output.ts";

/** After a drain, only a stalled reader of the log or a download can keep the process. */
const EXIT_GRACE_MS = 2000;

export async function administer<T>(
  flags: GlobalFlags,
  work: (tenants: TenantAdministration) => Promise<T>,
): Promise<T> {
  return withInstance(await requiredConfig(flags), async (_, parts) => {
    const store = await openStore(parts);
    return work(new TenantAdministration({ parts, store }, actor())).finally(() => store.close());
  });
}

export async function serve(flags: GlobalFlags & { host?: string; port?: number }): Promise<void> {
  const loaded = await requiredConfig(flags);
  const { logLevel = "info", host = "127.0.0.1", port = 8080 } = loaded.config.service ?? {};
  const log = (await import("../service/log.ts")).createLog(logLevel);
  const [{ startService }, parts] = await Promise.all([
    import("../service/server.ts"),
    openNodeParts(loaded, { warn: (message) => log.warn(message) }),
  ]);
  try {
    // A wrong PIN should stop the start, and a prompt should come now rather than amid a request.
    for (const slot of parts.keyring.slots)
      if (slot.config.pin && !slot.config.lazy && slot.config.type !== "token")
        await slot.login(undefined, undefined);
    const store = await openStore(parts);
    try {
      const running = await startService({ parts, store }, log, {
        host: flags.host || host,
        port: flags.port ?? port,
      });
      const interrupted = untilInterrupted();
      print(flags, { url: running.url }, () => [success(`Serving at ${running.url}`)]);
      await interrupted;
      await running.drain();
    } finally {
      await store.close();
    }
  } finally {
    await closeParts(parts);
    setTimeout(() => process.exit(), EXIT_GRACE_MS).unref();
  }
}
