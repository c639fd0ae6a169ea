import { createRequire } from "node:module";

// The executable. Compiling the CLI takes longer than verifying a small file, so `sign` and `verify` keep
// their bytecode inside the package, as Python does: only those who could change the code can change that.

/** A hash of cli.cjs, which the build supplies. */
declare const BUILD_ID: string;

const require = createRequire(import.meta.url);
// Importing these would load all their optional parts too.
const fs: typeof import("node:fs") = require("node:fs");
const { dirname, join }: typeof import("node:path") = require("node:path");
const { Script }: typeof import("node:vm") = require("node:vm");

const filename = require.resolve("./cli.cjs");
const folder = join(dirname(filename), "../.cache/bytecode");

/** A package that is read-only is simply compiled each time. */
function ifPossible<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

function keep(path: string, script: InstanceType<typeof Script>): void {
  fs.mkdirSync(folder, { recursive: true, mode: 0o755 });
  for (const name of fs.readdirSync(folder)) if (!name.startsWith(BUILD_ID)) fs.rmSync(join(folder, name));
  const temporary = `${path}.${Math.random()}`;
  const file = fs.openSync(temporary, "wx", 0o644);
  try {
    fs.writeFileSync(file, script.createCachedData());
    fs.fsyncSync(file);
    fs.renameSync(temporary, path);
  } finally {
    fs.closeSync(file);
    fs.rmSync(temporary, { force: true });
  }
}

function runCached(use: string): void {
  const path = join(folder, [BUILD_ID, use, process.version, process.platform, process.arch].join("-"));
  const cachedData = ifPossible(() => fs.readFileSync(path));
  const source = `(function(require,__filename){${fs.readFileSync(filename, "latin1")}\n})`;
  const script = new Script(source, { filename, cachedData });
  if (!cachedData || script.cachedDataRejected)
    process.once("exit", (status) => status === 0 && ifPossible(() => keep(path, script)));
  script.runInThisContext()(require, filename);
}

const words = process.argv.slice(2);
const command = words.find(
  (word, at) => !word.startsWith("-") && !/^--(?:config|\w+-from-env)$/.test(words[at - 1] ?? ""),
);
// Only the functions that ran are kept, and each format runs others.
const kind = ["pdf", "xml"].find((type) => words.some((word) => word.endsWith(`.${type}`))) ?? "other";
const isCached = (command === "sign" || command === "verify") && !words.includes("--help");
if (isCached && !process.versions.deno) runCached(`${command}-${kind}`);
else require(filename);
