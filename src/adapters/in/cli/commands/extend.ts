import type { Command } from "commander";
import type { ExtendOptions } from "../../../../app/use-cases/extend/extend.ts";
import { EXTEND } from "../../../../app/use-cases/extend/extend.ts";
import { action, define, type GlobalFlags } from "../define.ts";
import {
  actor,
  exitOnInterrupt,
  requiredConfig,
  withInstance,
  withoutSlots,
  withPassword,
} from "../instance.ts";
import { addOptionFlags, withFlagOptions } from "../option-flags.ts";
import { print, success } from "../output.ts";
import { isSameFile, refuseOverwrite, withInfix } from "../output-paths.ts";

interface Flags extends GlobalFlags, Pick<ExtendOptions, "baseline"> {
  readonly format?: string;
  readonly out?: string;
  readonly payload?: string;
}

async function extend(flags: Flags, input: string): Promise<void> {
  exitOnInterrupt();
  const { baseline, out: output = withInfix(input, baseline) } = flags;
  if (flags.payload !== undefined && isSameFile(output, flags.payload))
    throw refuseOverwrite(output, "the payload");
  const { format } = await withInstance(withoutSlots(await requiredConfig(flags)), (sw) =>
    withFlagOptions(flags, EXTEND, ({ options }) =>
      withPassword(flags, input, (password) =>
        sw.extendFile(input, output, {
          ...options,
          baseline,
          actor: actor(),
          format: flags.format,
          password,
        }),
      ),
    ),
  );
  print(flags, { input, output, format, baseline }, () => [
    success(`${input} → ${output} (baseline ${baseline.toUpperCase()})`),
  ]);
}

export function addExtend(program: Command): void {
  const command = define(
    program,
    "extend <file>",
    "Add timestamps and validation data to a signed file, or renew its archive timestamp",
    "extend contract.signed.pdf --baseline lta -o contract.archived.pdf",
  )
    .option("-o, --out <file>", "the output (default: NAME.BASELINE.EXT)")
    .option("--format <format>", "default: told from the content");
  addOptionFlags(command, EXTEND).action(action(extend));
}
