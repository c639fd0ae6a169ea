import { AuditLog } from "../foundations/audit/audit-log.ts";
import type { AllParts } from "./parts.ts";

/** So about a quarter of the requests wait for a commit, and the rest keep the token busy. */
const REQUESTS_PER_MS = 4;
const MAX_WAIT_MS = 16;

/**
 * The same log, with commits held back a moment under load, so that more entries share each flush. SQLite
 * flushes on the event loop, and the token idles meanwhile. A lone request never waits.
 */
export function pacedAudit(parts: AllParts, inFlight: () => number): AuditLog | undefined {
  const { audit, platform } = parts;
  if (!audit) return undefined;
  const auditStore: typeof platform.auditStore = async () => {
    const store = await audit.store();
    return {
      ...store,
      async append(extend) {
        const waitMs = Math.min(inFlight() / REQUESTS_PER_MS, MAX_WAIT_MS);
        if (waitMs >= 1) await new Promise((resolve) => setTimeout(resolve, waitMs));
        return store.append(extend);
      },
    };
  };
  return new AuditLog({ ...parts, platform: { ...platform, auditStore } });
}
