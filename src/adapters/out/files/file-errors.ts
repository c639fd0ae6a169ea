import { SealwrightError } from "../../../domain/basics/errors/error.ts";

export const errnoOf = (error: unknown): string | undefined =>
  (error as NodeJS.ErrnoException | undefined)?.code;

const PROBLEMS: Readonly<Record<string, string>> = {
  ENOENT: "it, or its folder, does not exist. Check the path",
  ENOTDIR: "part of its path is not a folder. Check the path",
  EISDIR: "it is a folder. Name a file",
  EACCES: "permission was denied. Check its owner and mode",
  EPERM: "permission was denied. Check its owner and mode, and that no other program has it open",
  EBUSY: "another program has it open. Close it there",
  EEXIST: "it already exists. Choose another name, or remove it",
  ENOSPC: "the disk is full. Free some space",
  EROFS: "the file system is read-only. Choose another folder",
};

function fileError(
  code: "input_unreadable" | "output_unwritable",
  verb: string,
  path: string,
  error: unknown,
) {
  if (error instanceof SealwrightError) return error;
  const errno = errnoOf(error) ?? "unknown error";
  const problem = PROBLEMS[errno] ?? `the system reported ${errno}. Check the disk`;
  return new SealwrightError(code, `Cannot ${verb} ${path}: ${problem}.`, { path, errno }, { cause: error });
}

export const unreadable = (path: string, error: unknown) =>
  fileError("input_unreadable", "read", path, error);
export const unwritable = (path: string, error: unknown) =>
  fileError("output_unwritable", "write", path, error);
