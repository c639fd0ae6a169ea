// Files into one container, and a container's files into a folder.

import { readdirSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import type { InspectedFile } from "../../../app/use-cases/inspect/inspect.ts";
import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { printable } from "../../../domain/basics/bytes/text.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { unreadable } from "../../out/files/file-errors.ts";
import { lazyFile } from "../../out/files/lazy-file.ts";
import { statOf } from "../../out/files/stat.ts";
import { writeFolder } from "../../out/files/write-atomically.ts";
import { styled, warn } from "./output.ts";
import { isSameFile } from "./output-paths.ts";
import { isStandardOutput } from "./streams.ts";

type Listed = Pick<InspectedFile, "name" | "size"> & {
  readonly signed?: boolean | undefined;
  readonly contentSource?: ByteSource | undefined;
};

const isDirectory = (path: string) => statOf(path)?.isDirectory() === true;

export const isNamedAsContainer = (path: string | undefined): boolean =>
  /\.(?:asice|asics|sce|scs|bdoc|edoc)$/i.test(path ?? "");

/** Whoever names a container as the output may have meant to add to it. */
export function warnIfReplaced(output: string): void {
  if (isStandardOutput(output) || !statOf(output)?.isFile()) return;
  warn(`${output} is replaced by a new container. To add a signer to one, name it as the file to sign.`);
}

/** Whether the inputs go into one container, and not each into its own. */
export const goTogether = (inputs: readonly string[], out: string | undefined): boolean =>
  inputs.length > 1
    ? isStandardOutput(out) || (isNamedAsContainer(out) && !isDirectory(out as string))
    : inputs.some(isDirectory);

function* inFolder(folder: string, prefix: string): Generator<[name: string, path: string]> {
  let entries: ReturnType<typeof entriesOf>;
  try {
    entries = entriesOf(folder);
  } catch (error) {
    throw unreadable(folder, error);
  }
  for (const entry of entries) {
    const path = join(folder, entry.name);
    if (entry.name.startsWith(".")) warn(`${path} is hidden, and is left out. Name it to have it signed.`);
    else if (entry.isDirectory()) yield* inFolder(path, `${prefix}${entry.name}/`);
    else if (entry.isFile()) yield [prefix + entry.name, path];
    // A link could bring in a file from anywhere.
    else
      throw new SealwrightError(
        "invalid_argument",
        `${path} is a link or a device. Remove it, or name the files.`,
      );
  }
}

const entriesOf = (folder: string) =>
  readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));

/** Each file's path, by its name in the container. A folder that stands alone is the container's root. */
export function pathsByName(inputs: readonly string[]): Map<string, string> {
  const paths = new Map<string, string>();
  for (const input of inputs) {
    const own = basename(resolve(input));
    const stats = statOf(input);
    if (input === "-" || (stats && !stats.isFile() && !stats.isDirectory()))
      throw new SealwrightError(
        "invalid_argument",
        `${input} is not a file. Save it to one, or sign it alone.`,
      );
    const found = stats?.isDirectory()
      ? inFolder(input, inputs.length > 1 ? `${own}/` : "")
      : [[own, input] as const];
    for (const [name, path] of found) {
      if (paths.has(name))
        throw new SealwrightError(
          "invalid_argument",
          `${paths.get(name)} and ${path} have the same name. Rename one.`,
        );
      paths.set(name, path);
    }
  }
  return paths;
}

export const sourcesAt = (paths: ReadonlyMap<string, string>): Map<string, ByteSource> =>
  new Map([...paths].map(([name, path]) => [name, lazyFile(path)]));

export function extractFiles(folder: string, files: readonly Listed[]): Promise<void> {
  if (isStandardOutput(folder))
    throw new SealwrightError("invalid_argument", "A container's files go into a folder. Name a new one.");
  // The folder is replaced in one step, and the shell would stay in the old one.
  if (isSameFile(folder, "."))
    throw new SealwrightError("invalid_argument", `${folder} is the current folder. Name a new one.`);
  return writeFolder(
    folder,
    files.map(({ name, contentSource }) => [name, contentSource as ByteSource]),
  );
}

export const fileLines = (files: readonly Listed[]): string[] =>
  files.map(
    ({ name, size, signed }) =>
      `  ${printable(name)} ${styled("faint", `(${size.toLocaleString("en")} bytes)`)}${signed === false ? ` ${styled("bad", "NOT SIGNED BY ALL")}` : ""}`,
  );

export const filesText = (files: readonly Listed[] | undefined): string[] =>
  files?.length ? ["", styled("strong", "Files"), ...fileLines(files)] : [];
