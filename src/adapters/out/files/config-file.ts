import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { decodeText } from "../../../domain/basics/bytes/text.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { Surroundings } from "../../../ports/surroundings.ts";
import { isProduction } from "../production.ts";
import { readWholeFile } from "./file-source.ts";

export function surroundings(folder: string): Surroundings {
  return {
    resolve: (path) => resolve(folder, path),
    readFile: (path) => readWholeFile(resolve(folder, path)),
    exists: (path) => existsSync(resolve(folder, path)),
    variable: (name) => process.env[name],
    isProduction,
  };
}

/** The parser's own message is left out, because it quotes the text around the fault. */
export function readConfigFile(path: string): unknown {
  if (!existsSync(path)) {
    const message = `There is no config at ${path}. Check the path, or make one with "sealwright init" or "sealwright init --dev".`;
    throw new SealwrightError("invalid_config", message);
  }
  const text = decodeText(readWholeFile(path));
  try {
    return JSON.parse(text);
  } catch (error) {
    const position = /position (\d+)/.exec((error as Error).message)?.[1];
    const where = position ? ` at line ${text.slice(0, Number(position)).split("\n").length}` : "";
    const hint = "JSON allows no comments or trailing commas, and a backslash in a path is written twice";
    throw new SealwrightError("invalid_config", `${path} is not valid JSON${where}. ${hint}.`);
  }
}
