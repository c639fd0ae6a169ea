import type { Command } from "commander";
import type { ContainedFile } from "../../../../domain/formats/common/files.ts";
import { extractFiles, fileLines } from "../containers.ts";
import { action, define, type GlobalFlags } from "../define.ts";
import { exitOnInterrupt, optionalConfig, withInstance, withoutSlots } from "../instance.ts";
import { print, success } from "../output.ts";
import { withNamed } from "../streams.ts";

const withFiles = async (flags: GlobalFlags, file: string, work: (files: ContainedFile[]) => unknown) =>
  withInstance(withoutSlots(await optionalConfig(flags)), (sw) =>
    withNamed(file, async (source) => void (await work(await sw.asic.list(source)))),
  );

const list = (flags: GlobalFlags, file: string) =>
  withFiles(flags, file, (files) =>
    print(flags, { files }, () =>
      files.length > 0 ? fileLines(files) : ["The container has no data file."],
    ),
  );

const extract = (flags: GlobalFlags & { readonly out: string }, file: string) =>
  withFiles(flags, file, async (files) => {
    exitOnInterrupt();
    await extractFiles(flags.out, files);
    print(flags, { output: flags.out, files }, () => [
      success(`${file} → ${flags.out} (no signature was checked)`),
      ...fileLines(files),
    ]);
  });

export function addAsic(program: Command): void {
  const asic = define(
    program,
    "asic",
    "List or extract an ASiC container's files",
    "asic list contract.asice",
  );
  define(
    asic,
    "list <file>",
    "List the data files. It checks no signature",
    "asic list contract.asice",
  ).action(action(list));
  define(
    asic,
    "extract <file>",
    'Write the data files into a folder. It checks no signature: "verify --extract" does',
    "asic extract contract.asice -o contract",
  )
    .requiredOption("-o, --out <folder>", "a new or empty folder")
    .action(action(extract));
}
