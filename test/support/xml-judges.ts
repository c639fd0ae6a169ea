import { mkdirSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { testInstance } from "./keys.ts";
import { must, run, scratch } from "./tools.ts";

export const { sw, reopen, pki, certificates } = await testInstance();
export const SIGNERS = { rsa: "signing", ec: "ec", ed: "ed" };

/** An instance that pins these certificates, given as DER, in place of its own. */
export const trusting = (certificates) =>
  reopen({
    trustPolicy: {
      type: "pinned",
      pins: certificates.map((certificate) => ({ certificate, subject: "other" })),
    },
  });

const path = scratch();
let folders = 0;

/** Writes a signature into a folder of its own, with any detached content beside it. */
function stage({ signed, payload, fileName = "document" }) {
  const folder = String(folders++);
  mkdirSync(path(folder));
  writeFileSync(path(folder, "signed.xml"), signed);
  if (payload) writeFileSync(path(folder, fileName), payload);
  return path(folder);
}

/** xmlsec1's verdict. It gets the root certificate, and no hint about ids unless `args` has one. */
export function xmlsecAccepts(signed, { args = [], anchor = pki.ca, ...detached } = {}) {
  const cwd = stage({ signed, ...detached });
  writeFileSync(`${cwd}/anchor.pem`, anchor);
  return (
    run("xmlsec1", ["--verify", "--trusted-pem", "anchor.pem", ...args, "signed.xml"], { cwd }).status === 0
  );
}

const JARS = ["xmlsec", "slf4j-api", "slf4j-nop", "commons-codec", "bcprov"].map(
  (name) => `/usr/share/java/${name}.jar`,
);

/** Apache Santuario's verdict on each `{ signed, payload }`, from one JVM. */
export function santuario(cases) {
  const source = fileURLToPath(new URL("java/XmlJudge.java", import.meta.url));
  const files = cases.map((each) => `${stage(each)}/signed.xml`);
  const { stdout } = must("java", ["-XX:TieredStopAtLevel=1", "-cp", JARS.join(":"), source, ...files]);
  return stdout
    .trim()
    .split("\n")
    .map((line) => line === "true");
}
