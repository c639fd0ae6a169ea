import type { Command } from "commander";
import type { ExtendOptions } from "../../../../app/use-cases/extend/extend.ts";
import { EXTEND, extendDocument } from "../../../../app/use-cases/extend/extend.ts";
import { formatNamed } from "../../../../app/use-cases/formats.ts";
import { formatOfSigned } from "../../../../domain/formats/signed-format.ts";
import { action, define, FORMAT_FLAG, type GlobalFlags } from "../define.ts";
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
import { passwordFor } from "../signed-files.ts";
import { chooseOutput, withNamed, writeResult } from "../streams.ts";

interface Flags extends GlobalFlags, Pick<ExtendOptions, "baseline"> {
  readonly format?: string;
  readonly out?: string;
  readonly payload?: string;
}

async function extend(flags: Flags, input: string): Promise<void> {
  const { baseline } = flags;
  const output = chooseOutput(input, flags.out) ?? withInfix(input, baseline);
  if (flags.payload !== undefined && isSameFile(output, flags.payload))
    throw refuseOverwrite(output, "the payload");
  const format = await withInstance(withoutSlots(await requiredConfig(flags)), (_, parts) =>
    withFlagOptions(flags, EXTEND, ({ options }) =>
      withNamed(input, async (file) => {
        exitOnInterrupt();
        const found = await formatNamed(parts, flags.format ?? formatOfSigned(file));
        const extended = await withPassword(flags, input, (password) =>
          extendDocument(parts, found, file, {
            ...options,
            ...passwordFor(found.name, password),
            baseline,
            actor: actor(),
          }),
        );
        await writeResult(output, extended, file, found.name);
        return found.name;
      }),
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
    .option("-o, --out <file>", "the output, or - (default: NAME.BASELINE.EXT)")
    .option(...FORMAT_FLAG);
  addOptionFlags(command, EXTEND).action(action(extend));
}
