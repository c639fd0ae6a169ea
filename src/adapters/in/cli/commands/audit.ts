import { once } from "node:events";
import type { Command } from "commander";
import type { AuditRecord } from "../../../../domain/rules/audit/export.ts";
import { readLines } from "../../../out/files/read-lines.ts";
import { writeAtomically } from "../../../out/files/write-atomically.ts";
import { action, define, type GlobalFlags } from "../define.ts";
import { exitOnInterrupt, optionalConfig, requiredConfig, withInstance, withoutSlots } from "../instance.ts";
import { print, success, table } from "../output.ts";
import { shownTime } from "../report-text.ts";
import { fileNamed, withNamed } from "../streams.ts";

const CHUNK_CHARACTERS = 1 << 16;

const logConfig = async (flags: GlobalFlags) => withoutSlots(await requiredConfig(flags));

async function verify(flags: GlobalFlags & { expectHead?: string }, file: string | undefined): Promise<void> {
  const options = { expectedHead: flags.expectHead };
  const result = await withInstance(
    await (file === undefined ? logConfig(flags) : optionalConfig(flags)),
    (sw) =>
      file === undefined
        ? sw.audit.verify(options)
        : withNamed(file, (source) => sw.audit.verifyExport(() => readLines(file, source), options)),
  );
  const { entries, head, lastAnchor } = result;
  print(flags, result, () => [
    success(`The chain of ${entries} ${entries === 1 ? "entry" : "entries"} is unbroken.`),
    ...table([
      ["Head", head.hash],
      [
        "Anchored",
        lastAnchor &&
          `up to seq ${lastAnchor.seq}, at ${shownTime(lastAnchor.time)}${lastAnchor.trusted ? "" : " (TSA not checked)"}`,
      ],
      [
        "Note",
        !flags.expectHead &&
          "A cut tail cannot be seen. Keep the head elsewhere, and pass it next time as --expect-head.",
      ],
    ]),
  ]);
}

async function* jsonLines(records: AsyncIterable<AuditRecord>): AsyncGenerator<Uint8Array> {
  let text = "";
  for await (const record of records) {
    text += `${JSON.stringify(record)}\n`;
    if (text.length < CHUNK_CHARACTERS) continue;
    yield Buffer.from(text);
    text = "";
  }
  yield Buffer.from(text);
}

async function exportLog(flags: GlobalFlags & { out?: string }): Promise<void> {
  exitOnInterrupt();
  await withInstance(await logConfig(flags), async (sw) => {
    const chunks = jsonLines(sw.audit.export());
    const out = fileNamed(flags.out);
    if (out !== undefined) return writeAtomically(out, chunks);
    for await (const chunk of chunks) if (!process.stdout.write(chunk)) await once(process.stdout, "drain");
  });
}

async function anchor(flags: GlobalFlags): Promise<void> {
  const receipt = await withInstance(await logConfig(flags), (sw) => sw.audit.anchor());
  print(flags, receipt, () => [
    success(`Anchored the log at seq ${receipt.seq}.`),
    ...table([["Head", receipt.hash]]),
  ]);
}

export function addAudit(program: Command): void {
  const audit = define(program, "audit", "Check, export and anchor the audit log", "audit verify");
  define(
    audit,
    "verify [export]",
    "Check the log's chain and anchors, or those of an export",
    "audit verify --expect-head 31a5…c212",
    "audit verify audit.jsonl",
  )
    .option("--expect-head <hash>", "an entry's hash, noted earlier, that the log must still hold")
    .action(action(verify));
  define(audit, "export", "Print the log as JSON Lines", "audit export -o audit.jsonl")
    .option("-o, --out <file>", "default: standard output")
    .action(action(exportLog));
  define(audit, "anchor", "Have the TSA timestamp the log's head", "audit anchor").action(action(anchor));
}
