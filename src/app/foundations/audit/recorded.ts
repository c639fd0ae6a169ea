import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { AuditFacts, AuditLog } from "./audit-log.ts";

interface Recording {
  readonly audit: AuditLog | undefined;
  warn(message: string): void;
}

export function requireAudit({ audit }: Pick<Recording, "audit">): AuditLog {
  if (audit) return audit;
  throw new SealwrightError(
    "audit_not_configured",
    'The config has no audit log. Add "audit": {"database": "audit.db"}.',
  );
}

/**
 * Runs `work`, and holds its result back until its entry is durable. `facts` is read afterwards, so that
 * the work can add to it. A failure is recorded too, and is still the error that the caller gets.
 */
export async function recorded<T>(
  { audit, warn }: Recording,
  event: string,
  facts: AuditFacts,
  work: () => Promise<T>,
): Promise<T> {
  if (!audit) return work();
  // A log that cannot even be opened stops the work before a key is used or changed.
  await audit.store();
  let result: T;
  try {
    result = await work();
  } catch (error) {
    const outcome = error instanceof SealwrightError ? error.code : "internal_error";
    const rule =
      error instanceof SealwrightError && facts.jurisdiction ? (error.details.rule as string) : undefined;
    await audit
      .record(event, { ...facts, outcome, rule })
      .catch(() => warn(`A failed ${event} could not be recorded in the audit log.`));
    throw error;
  }
  await audit.record(event, { ...facts, outcome: "ok" });
  return result;
}
