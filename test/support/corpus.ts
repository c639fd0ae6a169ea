import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("../../../shared/corpus", import.meta.url));

export const hasCorpus = existsSync(root);
if (!hasCorpus) console.warn("SKIPPING CORPUS TESTS: ../shared/corpus is absent.");

export const corpusPath = (file) => join(root, file);
export const corpusBytes = (file) => new Uint8Array(readFileSync(corpusPath(file)));

/** The manifest's rows under a path prefix, as `{ file, expect: { key: value }, notes }`. */
export function manifest(prefix) {
  if (!hasCorpus) return [];
  return readFileSync(corpusPath("MANIFEST.tsv"), "utf8")
    .split("\n")
    .filter((line) => line.startsWith(prefix))
    .map((line) => {
      const [file, , , , , expected, notes] = line.split("\t");
      const pairs = expected.split(";").map((pair) => pair.split(/=(.*)/s).slice(0, 2));
      return { file, expect: Object.fromEntries(pairs), notes };
    });
}
