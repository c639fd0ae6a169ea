import { type ErrorCode, SealwrightError } from "../../domain/basics/errors/error.ts";

export type KeyPath = readonly (string | number)[];

export function configError(
  path: KeyPath,
  problem: string,
  code: ErrorCode = "invalid_config",
): SealwrightError {
  const where = path.length > 0 ? path.join(".") : "The config";
  return new SealwrightError(code, `${where}: ${problem}.`, { path: path.join(".") }, { path });
}
