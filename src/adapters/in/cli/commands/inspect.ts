import type { Command } from "commander";
import type { Inspection } from "../../../../app/use-cases/inspect/inspect.ts";
import type { InspectOptions } from "../../../../app/use-cases/inspect/options.ts";
import { INSPECT } from "../../../../app/use-cases/inspect/options.ts";
import { isBelow, VERDICTS } from "../../../../app/use-cases/inspect/verdict.ts";
import type { ByteSource } from "../../../../domain/basics/bytes/source.ts";
import { memorySource } from "../../../../domain/basics/bytes/source.ts";
import { printable } from "../../../../domain/basics/bytes/text.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { NodeSealwright } from "../../../runtime/node/open.ts";
import { runBatch } from "../batch.ts";
import { extractFiles, filesText } from "../containers.ts";
import { action, define, FORMAT_FLAG, type GlobalFlags, integer } from "../define.ts";
import { noConfig, optionalConfig, withInstance, withPassword } from "../instance.ts";
import { addOptionFlags, withFlagOptions } from "../option-flags.ts";
import { failure, print, styled, success, warn } from "../output.ts";
import { isSameFile, refuseOverwrite, withInfix } from "../output-paths.ts";
import { signaturesText, verdictText } from "../report-text.ts";
import type { Check, CheckFlags } from "../signed-files.ts";
import { checkSigned, listSigned, onlyOf, prepareExtraction, withPayloadName } from "../signed-files.ts";
import { chooseOutput, withNamed, writeNamed } from "../streams.ts";
import { messageFor } from "../wording.ts";
import { profileText } from "./trust.ts";

interface Flags extends CheckFlags {
  readonly ca?: readonly string[];
  readonly require?: InspectOptions["require"];
}

const NOT_AUTHORIZED =
  'This report authorizes nobody: inspect tells who signed, and "sealwright verify" accepts only the signers that you allow.';

/** A broken config that merely lies in this folder is no reason not to look at a file. */
const configOrNone = (flags: Flags) =>
  optionalConfig(flags).catch((error: unknown) => {
    if (flags.config !== undefined || !(error instanceof SealwrightError)) throw error;
    warn(`sealwright.json is ignored. ${error.message}`);
    return noConfig();
  });

function inspection(sw: NodeSealwright, { extract, require }: Flags, given: object): Check<Inspection> {
  return {
    image: (path, options) => sw.inspectFile(path, { ...given, ...options, extract: extract !== undefined }),
    async document(source, format, options) {
      if (extract === undefined) return sw.inspect(source, { ...given, ...options, format });
      const report = await sw.inspect(source, { ...given, ...options, format, require, extract: true });
      if (report.files) await extractFiles(extract, report.files);
      else await writeNamed(extract, report.contentSource as ByteSource);
      return report;
    },
  };
}

function layerText(name: string, report: Inspection): string[] {
  const { format, signatures, inner } = report;
  const { length } = signatures;
  const isSigned = report.verdict !== "unsigned";
  return [
    printable(`${name}: ${format}, ${length || "no"} signature${length === 1 ? "" : "s"}`),
    ...verdictText(report),
    ...filesText(report.files?.map((file) => (isSigned ? file : { ...file, signed: undefined }))),
    ...signaturesText(signatures),
    ...profileText(signatures),
    ...(inner
      ? ["", ...layerText("Its content is itself signed", inner).map((line) => line && `  ${line}`)]
      : []),
  ];
}

const signersOf = ({ signatures, inner }: Inspection): string[] => [
  ...signatures.flatMap(({ kind, signer }) => (kind === "signature" && signer ? [signer.subject] : [])),
  ...(inner ? signersOf(inner) : []),
];

/** Only `trusted` gets a tick by itself, since anyone can make an intact signature. */
function verdictLine(name: string, report: Inspection, { require: required, ca }: Flags): string {
  const { verdict, problem } = report;
  if (isBelow(verdict, required ?? "intact"))
    return failure(`${name}: ${verdict}. ${problem && messageFor(problem)}`);
  const text = `${name}: ${verdict}, in the name of ${[...new Set(signersOf(report))].join(" and ") || "someone unknown"}`;
  if (required || verdict === "trusted") return success(text);
  return `· ${printable(ca && problem ? `${text}. ${messageFor(problem)}` : text)}`;
}

async function inspect(flags: Flags, names: string[]): Promise<void> {
  const only = onlyOf(names, flags);
  prepareExtraction(flags, only);
  const statusOf = ({ verdict }: Inspection) => (flags.require && isBelow(verdict, flags.require) ? 1 : 0);
  await withInstance(await configOrNone(flags), (sw) =>
    // The report is printed whatever its verdict, so --require is judged here.
    withFlagOptions({ ...flags, require: undefined }, INSPECT, async ({ options }) => {
      if (only !== undefined) {
        const report = await checkSigned(flags, only, undefined, inspection(sw, flags, options));
        process.exitCode = statusOf(report);
        return print(flags, report, () => [
          ...layerText(only, report),
          ...(flags.extract === undefined ? [] : ["", success(`The signed content is in ${flags.extract}.`)]),
          ...(report.signatures.length > 0 ? ["", styled("faint", NOT_AUTHORIZED)] : []),
        ]);
      }
      const { files, payloads } = await listSigned(sw, names, flags);
      await runBatch<Inspection & { payload: string | undefined }>(flags, files, {
        command: "inspect",
        concurrency: 1,
        async work(file, onWarning) {
          const payload = payloads.get(file);
          return {
            payload,
            ...(await checkSigned(flags, file, payload, inspection(sw, flags, { ...options, onWarning }))),
          };
        },
        line: (file, report) => verdictLine(withPayloadName(file, report.payload), report, flags),
        count: (reports) =>
          Object.fromEntries(
            VERDICTS.toReversed().map((name) => [
              name,
              reports.filter(({ verdict }) => verdict === name).length,
            ]),
          ),
        statusOf,
      });
    }),
  );
}

async function revision(
  flags: GlobalFlags & { signature: number; out?: string },
  file: string,
): Promise<void> {
  const { signature } = flags;
  const output = chooseOutput(file, flags.out) ?? withInfix(file, `revision-${signature}`);
  if (isSameFile(output, file)) throw refuseOverwrite(output, "the signed file");
  const bytes = await withInstance(await configOrNone(flags), (sw) =>
    withNamed(file, (source) =>
      withPassword(flags, file, (password) => sw.pdf.signedRevision(source, signature - 1, { password })),
    ),
  );
  await writeNamed(output, memorySource(bytes));
  print(flags, { output }, () => [success(`${output} is the document as signature ${signature} covers it.`)]);
}

export function addInspect(program: Command): void {
  const command = define(
    program,
    "inspect <files...>",
    "Report on anyone's signatures. Unlike verify, it does not judge who may sign",
    "inspect received.pdf --ca root.pem --online --require trusted",
    "inspect invoice.xml.p7m --extract invoice.xml",
    "inspect data.p7s --payload data --json",
    "inspect inbox/",
  )
    .option(
      "--extract <file>",
      "write the signed content here, or a container's files into this folder, if the verdict is intact or better",
    )
    .option(...FORMAT_FLAG);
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
