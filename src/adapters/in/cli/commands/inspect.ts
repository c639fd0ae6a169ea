import type { Command } from "commander";
import { INSPECT } from "../../../../app/use-cases/inspect/options.ts";
import { isBelow, type Verdict } from "../../../../app/use-cases/inspect/verdict.ts";
import { printable } from "../../../../domain/basics/bytes/text.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { withFile } from "../../../out/files/file-source.ts";
import { writeAtomically } from "../../../out/files/write-atomically.ts";
import { action, choice, define, type GlobalFlags, integer } from "../define.ts";
import { noConfig, optionalConfig, withInstance, withPassword } from "../instance.ts";
import { addOptionFlags, withFlagOptions } from "../option-flags.ts";
import { print, styled, success, warn } from "../output.ts";
import { isSameFile, refuseOverwrite, withInfix } from "../output-paths.ts";
import { signaturesText, verdictText } from "../report-text.ts";
import { profileText } from "./trust.ts";

interface Flags extends GlobalFlags {
  readonly format?: string;
  readonly require?: Verdict;
}

const NOT_AUTHORIZED =
  'This report authorizes nobody: anyone can sign under any name. To accept a document, use "sealwright verify".';

/** A broken config that merely lies in this folder is no reason not to look at a file. */
const configOrNone = (flags: Flags) =>
  optionalConfig(flags).catch((error: unknown) => {
    if (flags.config !== undefined || !(error instanceof SealwrightError)) throw error;
    warn(`sealwright.json is ignored. ${error.message}`);
    return noConfig();
  });

async function inspect(flags: Flags, file: string): Promise<void> {
  const report = await withInstance(await configOrNone(flags), (sw) =>
    withFlagOptions(flags, INSPECT, ({ options }) =>
      withPassword(flags, file, (password) =>
        sw.inspectFile(file, { ...options, format: flags.format, password }),
      ),
    ),
  );
  const { length } = report.signatures;
  print(flags, report, () => [
    printable(`${file}: ${report.format}, ${length || "no"} signature${length === 1 ? "" : "s"}`),
    ...verdictText(report),
    ...signaturesText(report.signatures),
    ...profileText(report.signatures),
    ...(length > 0 ? ["", styled("faint", NOT_AUTHORIZED)] : []),
  ]);
  if (flags.require && isBelow(report.verdict, flags.require)) process.exitCode = 1;
}

async function revision(
  flags: GlobalFlags & { signature: number; out?: string },
  file: string,
): Promise<void> {
  const { signature, out: output = withInfix(file, `revision-${signature}`) } = flags;
  if (isSameFile(file, output)) throw refuseOverwrite(output, "the signed file");
  const bytes = await withInstance(await configOrNone(flags), (sw) =>
    withFile(file, (source) =>
      withPassword(flags, file, (password) => sw.pdf.signedRevision(source, signature - 1, { password })),
    ),
  );
  await writeAtomically(output, bytes);
  print(flags, { output }, () => [success(`${output} is the document as signature ${signature} covers it.`)]);
}

export function addInspect(program: Command): void {
  const command = define(
    program,
    "inspect <file>",
    "Report on anyone's signatures, without judging who may sign",
    "inspect received.pdf",
    "inspect data.p7s --payload data --json",
  )
    .addOption(choice("--require <verdict>", "exit with 1 below this verdict", ["intact", "trusted"]))
    .option("--format <format>", "default: told from the content");
  addOptionFlags(command, INSPECT).action(action(inspect));
  define(
    program,
    "revision <file>",
    "Extract a PDF as it stood when one of its signatures was made",
    "revision contract.pdf --signature 1 -o first.pdf",
  )
    .option("--signature <number>", "as inspect numbers them", integer(1, 1_000_000), 1)
    .option("-o, --out <file>", "the output")
    .action(action(revision));
}
