import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { createSoftwareToken } from "../../src/node.ts";
import { CLI } from "../support/cli.ts";
import { onePagePdf } from "../support/documents.ts";
import { servedOpensslCa } from "../support/openssl-ca.ts";
import { pdfJudges } from "../support/pdf-judges.ts";
import { must, runAsync, scratch } from "../support/tools.ts";

const ca = await servedOpensslCa({ rsa: "rsa", p256: "p256", second: "rsa" });
const [path, judges] = [scratch(), pdfJudges()];
ca.pfx("rsa");
ca.openssl("pkcs8 -topk8 -in p256.key -passout pass:sample -out locked.key");

let folders = 0;
/** Runs the CLI in a new folder that holds only a.pdf, and is also its home. */
async function inEmptyFolder(...lines) {
  const cwd = path(String(++folders));
  mkdirSync(cwd);
  writeFileSync(`${cwd}/a.pdf`, onePagePdf());
  const env = {
    PATH: process.env.PATH,
    HOME: cwd,
    PASSWORD: "sample",
    WRONG: "hunter2",
    PIN: "a long enough PIN",
  };
  let result;
  for (const line of lines) {
    const args = line.split(" ").map((word) => (word.startsWith("@") ? ca.path(word.slice(1)) : word));
    result = await runAsync(process.execPath, [CLI, ...args], { cwd, env });
  }
  const files = readdirSync(cwd).sort();
  const signed = files.includes("a.signed.pdf") ? readFileSync(`${cwd}/a.signed.pdf`) : undefined;
  return {
    ...result,
    files,
    signed,
    signer: signed && /Common Name: (.*)/.exec(must("pdfsig", ["-nocert", judges.save(signed)]).stdout)[1],
  };
}

test.each([
  ["--pkcs12 @rsa.pfx --password-from-env PASSWORD", "rsa"],
  ["--pkcs12 @rsa.pfx --pin-from-env PASSWORD --label Approved", "rsa"],
  ["--key @locked.key --chain @p256.pem --chain @ca.pem --password-from-env PASSWORD", "p256"],
  [
    `--key @rsa.key --chain @rsa.pem --chain @ca.pem --baseline lta --tsa ${ca.tsa.url} --tsa-ca @ca.pem`,
    "rsa",
  ],
])("sign %s needs no config and leaves only the signed file", async (flags, signer) => {
  const result = await inEmptyFolder(`sign a.pdf ${flags}`);
  expect(result, result.output).toMatchObject({ status: 0, files: ["a.pdf", "a.signed.pdf"], signer });
  expect(judges.validInPoppler(result.signed)).toBe(1);
});

test.each([
  ["--pkcs12 @rsa.pfx", /--password-from-env/],
  ["--pkcs12 @rsa.pfx --password-from-env WRONG", /p12_password_incorrect/],
  ["--pkcs12 @rsa.pfx --pin-from-env UNSET", /is not set/],
  ["--key @locked.key --chain @p256.pem", /key_password_incorrect/],
  ["--key @rsa.key", /cert_not_found/],
  ["--key @rsa.key --chain @second.pem", /key_certificate_mismatch/],
  ["--key @rsa.key --pkcs12 @rsa.pfx", /Leave one out/],
  ["--key @rsa.key --chain @rsa.pem --signer other/key", /slot_not_found/],
  [`--key @rsa.key --chain @rsa.pem --baseline t --tsa ${ca.tsa.url}`, /--tsa-ca/],
  [`--key @rsa.key --chain @rsa.pem --baseline t --tsa ${ca.tsa.url} --tsa-ca @second.pem`, /timestamp|TSA/],
])("sign %s fails, and writes nothing", async (flags, words) => {
  const { status, stderr, files } = await inEmptyFolder(`sign a.pdf ${flags}`);
  expect({ failed: status > 0, stderr, files }).toEqual({
    failed: true,
    stderr: expect.stringMatching(words),
    files: ["a.pdf"],
  });
  expect(stderr).not.toContain("hunter2");
});

describe("a PKCS#12 file with several keys, as keytool writes it", () => {
  ca.issue("encrypting", "encryption", undefined, "-newkey rsa:2048 -nodes");
  for (const [file, names] of Object.entries({
    "pair.p12": ["encrypting", "rsa"],
    "both.p12": ["rsa", "second"],
  }))
    for (const name of names) {
      ca.pfx(name, `-name ${name}-key`);
      const line = `-J-XX:TieredStopAtLevel=1 -importkeystore -srckeystore ${name}.pfx -srcstorepass sample -destkeystore ${file} -deststorepass sample`;
      must("keytool", line.split(" "), { cwd: ca.path("") });
    }
  const signWith = (flags) => inEmptyFolder(`sign a.pdf --password-from-env PASSWORD --pkcs12 ${flags}`);

  test("gives the one that may sign", async () => expect((await signWith("@pair.p12")).signer).toBe("rsa"));

  test("lists those that may, and takes a selector", async () => {
    expect(await signWith("@both.p12")).toMatchObject({
      files: ["a.pdf"],
      stderr: expect.stringMatching(/rsa-key.*second-key|second-key.*rsa-key/s),
    });
    expect((await signWith("@both.p12 --select second-key")).signer).toBe("second");
    expect((await signWith("@both.p12 --select third")).files).toEqual(["a.pdf"]);
  });

  test("is imported likewise, with a warning if it has expired; the only key needs no --signer", async () => {
    const config = {
      slots: { own: { type: "software", path: ca.path("token.json"), pin: { env: "PIN" } } },
    };
    writeFileSync(ca.path("own.json"), JSON.stringify(config));
    await createSoftwareToken(ca.path("token.json"), { label: "own", pin: "a long enough PIN" });
    const importing = "import-p12 --config @own.json --password-from-env PASSWORD --in";
    const result = await inEmptyFolder(
      `${importing} @both.p12 --select second-key --label only`,
      "sign a.pdf --config @own.json",
    );
    expect(result, result.output).toMatchObject({ signer: "second" });
    ca.openssl(
      "ca -batch -notext -config ca.cnf -extensions signer -in p256.csr -out p256.pem -startdate 20200101000000Z -enddate 20210101000000Z",
    );
    ca.pfx("p256");
    expect(await inEmptyFolder(`${importing} @p256.pfx --label old`)).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/expired/),
    });
    expect((await inEmptyFolder("sign a.pdf --config @own.json")).stderr).toContain("key_not_found");
  });
});
