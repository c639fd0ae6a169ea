// Jazzer.js would do this, but its addon needs glibc 2.38, and it cannot use our mutations of DER, PDF and ZIP.
import { readFileSync } from "node:fs";
import { relative } from "node:path";
import { createInstrumenter } from "istanbul-lib-instrument";

const WORD = /"([\w#/:.+-]{3,90})"/g;

/** An esbuild plugin that counts the statements and branches of the source, and gathers its literal words. */
export function instrumenting(words) {
  const instrumenter = createInstrumenter({
    esModules: true,
    compact: false,
    parserPlugins: ["typescript", "importAttributes"],
  });
  const setup = (build) =>
    build.onLoad(
      { filter: /[\\/]src[\\/](?:domain|app|adapters[\\/]in[\\/]native-host)[\\/].*\.ts$/ },
      ({ path }) => {
        const source = readFileSync(path, "utf8");
        const name = relative(".", path);
        words[name] = [...new Set(Array.from(source.matchAll(WORD), ([, word]) => word))].filter(
          (word) => !word.endsWith(".ts"),
        );
        return { contents: instrumenter.instrumentSync(source, name), loader: "ts" };
      },
    );
  return { name: "instrument", setup };
}
