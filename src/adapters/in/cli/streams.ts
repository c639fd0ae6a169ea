// Files as the command line names them: a path, a pipe, or `-` for standard input and output.

import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { readAll } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { builtInFormat } from "../../../domain/formats/registry.ts";
import { unwritable } from "../../out/files/file-errors.ts";
import type { FileSource } from "../../out/files/file-source.ts";
import { isPipe, isStandardInput, openInput } from "../../out/files/open-input.ts";
import { statOf } from "../../out/files/stat.ts";
import { type WriteOptions, writeAtomically } from "../../out/files/write-atomically.ts";
import { keepStandardOutputForData } from "./output.ts";

export const pathOfInput = (name: string): string => (name === "-" ? "/dev/stdin" : name);

export const isPiped = (name: string): boolean => isPipe(pathOfInput(name));

/** `-`, or what a shell makes of `<(…)`: no output can be named after it. */
export const isNameless = (name: string): boolean =>
  /^\/(?:dev\/stdin$|(?:dev|proc\/\w+)\/fd\/)/.test(pathOfInput(name));

export const isStandardOutput = (name: string | undefined): boolean =>
  name === "-" || name === "/dev/stdout" || name === "/dev/fd/1";

const drained = new Set<string>();

/** A second reading of a pipe would find nothing, and pass that for the content. */
export function openNamed(name: string): Promise<FileSource> {
  const path = pathOfInput(name);
  const stats = isPipe(path) ? statOf(path) : undefined;
  const pipe = isStandardInput(path) ? "stdin" : stats?.isFIFO() && `${stats.dev}:${stats.ino}`;
  if (pipe && drained.has(pipe))
    throw new SealwrightError("invalid_argument", `${name} can be read only once. Save one input to a file.`);
  if (pipe) drained.add(pipe);
  return openInput(path);
}

export async function withNamed<T>(name: string, work: (file: FileSource) => Promise<T>): Promise<T> {
  const file = await openNamed(name);
  try {
    return await work(file);
  } finally {
    file.close();
  }
}

export const readNamed = (name: string): Promise<Uint8Array> =>
  withNamed(name, async (file) => readAll(file));

/** The output that -o gives, or standard output for a nameless input. Call it before anything is printed. */
export function chooseOutput(input: string, out: string | undefined): string | undefined {
  const output = out ?? (isNameless(input) ? "-" : undefined);
  if (out === undefined && output && process.stdout.isTTY)
    throw new SealwrightError(
      "invalid_argument",
      `${input} has no name to give the result. Name one with -o.`,
    );
  if (isStandardOutput(output)) keepStandardOutputForData();
  return output;
}

export async function writeNamed(name: string, content: ByteSource, options?: WriteOptions): Promise<void> {
  if (!isStandardOutput(name)) return writeAtomically(name, content, options);
  // A reader that leaves early ends the process, and then has only a part.
  process.exitCode = 2;
  for await (const chunk of content.chunks(0, content.size)) {
    await new Promise<void>((resolve, reject) => {
      process.stdout.write(chunk, (error) => (error ? reject(unwritable(name, error)) : resolve()));
    });
  }
  process.exitCode = 0;
}

/** Writes what was made from `input`, unless that has changed since it was read. */
export function writeResult(
  name: string,
  result: ByteSource,
  input: FileSource,
  format: string,
): Promise<void> {
  input.checkUnchanged?.();
  return writeNamed(name, result, { startsWith: builtInFormat(format)?.appends ? input : undefined });
}

/** For a command that prints its result unless -o names a file. */
export const fileNamed = (out: string | undefined): string | undefined =>
  isStandardOutput(out) ? undefined : out;
