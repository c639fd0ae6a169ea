// The code of a thread that runs jobs. It opens the config without its slots, and touches no database.

import { writeFileSync } from "node:fs";
import { Piscina } from "piscina";
import { AuditLog } from "../../../../app/foundations/audit/audit-log.ts";
import type { AllParts } from "../../../../app/use-cases/parts.ts";
import { type JobInput, type JobName, runJob } from "../../../../app/use-cases/service/jobs.ts";
import { type ByteSource, readAll } from "../../../../domain/basics/bytes/source.ts";
import { asSealwrightError } from "../../../../domain/basics/errors/error.ts";
import { once } from "../../../../domain/basics/once.ts";
import { GENESIS } from "../../../../domain/rules/audit/chain.ts";
import type { AuditStore } from "../../../../ports/audit-store.ts";
import { unwritable } from "../../../out/files/file-errors.ts";
import { WHOLE_BYTES } from "../../../out/files/file-source.ts";
import { spooledAt } from "../../../out/files/spool.ts";
import { type LoadedConfig, openNodeParts } from "../../../runtime/node/open.ts";
import { type JobMessage, pack, type Reply, type Shared, unpack } from "./messages.ts";

const notices: string[] = [];

const opened = once(async (): Promise<AllParts> => {
  const warn = (message: string) => void notices.push(message);
  const parts = await openNodeParts(Piscina.workerData as LoadedConfig, { lazy: true, warn });
  // The service has logged what there is to say of the config.
  notices.length = 0;
  return { ...parts, pins: undefined };
});

/** An audit log whose entries go back with the reply, for the service to append to the real one. */
function collectingInto(entries: Uint8Array[], parts: AllParts): AuditLog {
  const store: AuditStore = {
    append: async (extend) => void entries.push(...extend(GENESIS).map(({ payload }) => payload)),
    head: async () => GENESIS,
    read: async () => [],
    async close() {},
  };
  return new AuditLog({ ...parts, platform: { ...parts.platform, auditStore: async () => store } });
}

async function share(source: ByteSource, output: number | undefined): Promise<Shared> {
  if (output === undefined || source.size <= WHOLE_BYTES) return readAll(source);
  for await (const chunk of source.chunks(0, source.size)) {
    try {
      writeFileSync(output, chunk);
    } catch (error) {
      throw unwritable("The spool", error);
    }
  }
  return output;
}

export async function warmUp(): Promise<void> {
  await opened();
}

export async function run({ name, input, output, unwritten }: JobMessage): Promise<Reply> {
  const warnings: string[] = [];
  const entries: Uint8Array[] = [];
  let outcome: Reply["outcome"];
  try {
    const shared = await opened();
    for (const [file, held] of unwritten) (await shared.platform.trustLists()).unwritten.set(file, held);
    const parts = { ...shared, audit: shared.audit && collectingInto(entries, shared) };
    const warn = (message: string) => void warnings.push(message);
    const given = unpack(input, spooledAt) as JobInput<JobName>;
    const { value, sources } = pack(await runJob(parts, name, given, warn));
    const written = sources.map((source, index) => share(source, index === 0 ? output : undefined));
    outcome = { result: { value, sources: await Promise.all(written) } };
  } catch (thrown) {
    const { code, message, details, cause } = asSealwrightError(thrown);
    outcome = { failure: { code, message, details, cause: cause instanceof Error ? cause : undefined } };
  }
  return { outcome, warnings, entries, notices: notices.splice(0) };
}
