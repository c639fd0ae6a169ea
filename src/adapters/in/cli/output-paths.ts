import { mkdirSync } from "node:fs";
import { basename, join, parse, resolve } from "node:path";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { unwritable } from "../../out/files/file-errors.ts";
import { statOf } from "../../out/files/stat.ts";
import { isStandardOutput, pathOfInput } from "./streams.ts";

/** Whether writing `output` would replace `input`. */
export function isSameFile(output: string, input: string): boolean {
  if (isStandardOutput(output)) return false;
  const [a, b] = [output, pathOfInput(input)];
  if (resolve(a) === resolve(b)) return true;
  const first = statOf(a);
  const second = first && statOf(b);
  return !!first && !!second && first.ino !== 0n && first.ino === second.ino && first.dev === second.dev;
}

/** report.pdf becomes report.signed.pdf. */
export function withInfix(path: string, infix: string): string {
  const { dir, name, ext } = parse(path);
  return join(dir, `${name}.${infix}${ext}`);
}

/** The folder that -o names, created if need be; undefined when -o is absent or names a file. */
export function outputFolder(out: string | undefined, several: boolean): string | undefined {
  if (isStandardOutput(out)) {
    if (!several) return undefined;
    throw new SealwrightError("invalid_argument", "Standard output takes one file. Name a folder with -o.");
  }
  if (out === undefined || !(several || /[\\/]$/.test(out) || statOf(out)?.isDirectory())) return undefined;
  try {
    mkdirSync(out, { recursive: true });
    return out;
  } catch (error) {
    throw unwritable(out, error);
  }
}

export function defaultOutput(
  input: string,
  extension: string | undefined,
  folder: string | undefined,
): string {
  const beside = folder === undefined ? input : join(folder, basename(input));
  if (extension) return beside + extension;
  return isSameFile(beside, input) ? withInfix(beside, "signed") : beside;
}

export function refuseOverwrite(output: string, what: string, flag = "-o"): SealwrightError {
  return new SealwrightError(
    "invalid_argument",
    `Writing ${output} would replace ${what}. Choose another output with ${flag}.`,
  );
}
