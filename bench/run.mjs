// Runs every benchmark, or the named ones, each in a process of its own. Linux only. Usage: npm run bench [-- NAME…]
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { cpus, totalmem } from "node:os";
import { fileURLToPath } from "node:url";

const BENCHMARKS = [
  "peers",
  "processes",
  "batch",
  "containers",
  "hsm",
  "service",
  "tenants",
  "stores",
  "scaling",
  "parsers",
  "browser-batch",
];
const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const run = (program, args, cwd = here("..")) => execFileSync(program, args, { cwd, stdio: "inherit" });

if (!existsSync(here("node_modules")))
  run("npm", ["ci", "--ignore-scripts", "--no-audit", "--no-fund"], here("."));
run("npm", ["run", "--silent", "build:quick"]);
console.log(
  `Node ${process.version}, ${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`,
);
for (const name of process.argv.length > 2 ? process.argv.slice(2) : BENCHMARKS)
  run(process.execPath, [here(`${name}.mjs`)]);
