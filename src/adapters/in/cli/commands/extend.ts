import type { Command } from "commander";
import type { ExtendOptions } from "../../../../app/use-cases/extend/extend.ts";
import { withOptionalFile } from "../../../runtime/node/file-api.ts";
import { action, choice, define, type GlobalFlags } from "../define.ts";
import { exitOnInterrupt, requiredConfig, withInstance, withoutSlots, withPassword } from "../instance.ts";
import { print, success } from "../output.ts";
import { isSameFile, refuseOverwrite, withInfix } from "../output-paths.ts";

interface Flags extends GlobalFlags, Pick<ExtendOptions, "baseline"> {
  readonly out?: string;
  readonly payload?: string;
}

async function extend(flags: Flags, input: string): Promise<void> {
  exitOnInterrupt();
  const { baseline, out: output = withInfix(input, baseline) } = flags;
  if (flags.payload !== undefined && isSameFile(output, flags.payload))
    throw refuseOverwrite(output, "the payload");
  const { format } = await withInstance(withoutSlots(await requiredConfig(flags)), (sw) =>
    withOptionalFile(flags.payload, (payload) =>
      withPassword(flags, input, (password) => sw.extendFile(input, output, { ...flags, payload, password })),
    ),
  );
  print(flags, { input, output, format, baseline }, () => [
    success(`${input} → ${output} (baseline ${baseline.toUpperCase()})`),
  ]);
}

export function addExtend(program: Command): void {
  define(
    program,
    "extend <file>",
    "Add timestamps and validation data to a signed file, or renew its archive timestamp",
    "extend contract.signed.pdf --baseline lta -o contract.archived.pdf",
  )
    .addOption(
      choice("--baseline <baseline>", "the baseline to reach", ["t", "lt", "lta"]).makeOptionMandatory(),
    )
    .option("-o, --out <file>", "the output (default: NAME.BASELINE.EXT)")
    .option("--payload <file>", "the content of a detached signature")
    .addOption(
      choice("--jurisdiction <jurisdiction>", "use this profile's TSA and bundle", ["br", "eu", "us"]),
    )
    .option("--level <level>", "the profile's level")
    .option("--id-attribute <name>", "XML: the attribute that holds ids")
    .action(action(extend));
}
