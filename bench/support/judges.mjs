// The peers that are no JavaScript: the EU's DSS and xmlsec1.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { path, sharedKey } from "./setup.mjs";

const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const JAR = here("../../.cache/dss.jar");
/** The JVM takes far longer than Node to compile what it runs. */
const WARM_UP_MS = 15_000;

/** One JVM. `warmed("sign" | "verify", bytes)` gives a call that has DSS do that. */
export function startDss() {
  if (!existsSync(JAR)) throw new Error("DSS is not installed. Run scripts/test, which fetches it.");
  const sources = [here("DssPeer.java"), here("../../test/support/java/DssJudge.java")];
  execFileSync("javac", ["-proc:none", "-cp", JAR, "-d", path("classes"), ...sources]);
  const env = { ...process.env, PASSWORD: sharedKey().password };
  const classes = [JAR, path("classes")].join(delimiter);
  const jvm = spawn("java", ["-cp", classes, "DssPeer", path("key.p12")], {
    env,
    stdio: ["pipe", "pipe", "inherit"],
  });
  const lines = createInterface(jvm.stdout)[Symbol.asyncIterator]();
  let files = 0;

  async function ask(line) {
    jvm.stdin.write(`${line}\n`);
    // DSS logs to standard output too.
    for (let answer; answer?.value !== "done"; ) {
      answer = await lines.next();
      if (answer.done) throw new Error("DSS failed.");
    }
  }

  return {
    async warmed(work, bytes) {
      const file = path(`dss-${files++}`);
      writeFileSync(file, bytes);
      const call = () => ask(`${work} ${file}`);
      for (const started = performance.now(); performance.now() - started < WARM_UP_MS; ) await call();
      return call;
    },
    close: () => jvm.stdin.end(),
  };
}

/** Runs xmlsec1 to its end, and returns the time that it took and its peak resident bytes. */
async function xmlsec(...args) {
  const started = performance.now();
  const child = spawn("xmlsec1", args, { cwd: path(), stdio: "ignore" });
  let peak = 0;
  const watch = setInterval(() => {
    const status = existsSync(`/proc/${child.pid}`) ? readFileSync(`/proc/${child.pid}/status`, "utf8") : "";
    peak = Math.max(peak, 1024 * Number(/VmHWM:\s+(\d+)/.exec(status)?.[1] ?? 0));
  }, 50);
  const [code] = await once(child, "exit").finally(() => clearInterval(watch));
  if (code !== 0) throw new Error(`xmlsec1 ${args.join(" ")} failed.`);
  return { ms: performance.now() - started, peak };
}

const IDS = ["--id-attr:Id", "SignedProperties"];

export const xmlsecVerify = (file) => xmlsec("--verify", "--trusted-pem", "cert.pem", ...IDS, file);

/** xmlsec1 fills in a signature that is already there, so it is given a signed file. */
export const xmlsecSign = (file) =>
  xmlsec("--sign", "--privkey-pem", "key.pem,cert.pem", ...IDS, "--output", "xmlsec.xml", file);
