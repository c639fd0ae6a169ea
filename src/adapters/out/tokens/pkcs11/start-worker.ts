import { type ChildProcess, fork, type StdioOptions, spawn } from "node:child_process";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { source } from "#pkcs11-worker-source";

/** Undefined in a bundle, which has none of the package's other files. */
function workerFile(): string | undefined {
  try {
    return createRequire(import.meta.url).resolve("#pkcs11-worker");
  } catch {
    return undefined;
  }
}

export function startWorker(env: NodeJS.ProcessEnv, cwd: string, stdio: StdioOptions): ChildProcess {
  const file = workerFile();
  if (file) return fork(file, [], { env, cwd, execArgv: [], stdio });
  const application = typeof __filename === "string" ? __filename : resolve(process.argv[1] ?? "index.js");
  const text = `(function (require) {${source}\n})(require("node:module").createRequire(${JSON.stringify(application)}));`;
  return spawn(process.execPath, ["-e", "eval(process.env.SEALWRIGHT_WORKER)"], {
    env: { ...env, SEALWRIGHT_WORKER: text },
    cwd,
    stdio,
  });
}
