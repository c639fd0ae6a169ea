// Time and memory at a size and at ten times that size. Each figure comes from a process of its own.
// Usage: node bench/scaling.mjs [WORD], for the rows that have the word.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { loadCertificates, open, validatePath } from "../dist/node.js";
import { invoice, pdf } from "./support/documents.mjs";
import { median, megabytes, ms, table, timed, times } from "./support/measure.mjs";

const repeated = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const signAndVerify = (format) => async (sw, input) => sw[format].verify(await sw[format].sign(input));

async function manySignatures(count, sw) {
  let bytes = pdf({});
  for (let n = 0; n < count; n++) bytes = await sw.pdf.sign(bytes);
  return bytes;
}

/** OpenSSL makes it: the development CA's library would build a tree of every entry in memory. */
function largeCrl(count, _sw, { path }, encode = (der) => der) {
  const openssl = (line) =>
    execFileSync("openssl", line.split(" "), { cwd: path(), maxBuffer: 2 ** 28, stdio: "pipe" });
  const request = "req -x509 -newkey rsa:2048 -nodes";
  openssl(`${request} -subj /CN=CA -keyout crl-ca.key -out crl-ca.pem`);
  const leaf = openssl(`${request} -subj /CN=Leaf -keyout crl-leaf.key -CA crl-ca.pem -CAkey crl-ca.key`);
  const entry = (n) =>
    `R\t491231000000Z\t200101000000Z\t01${n.toString(16).padStart(30, "0")}\tunknown\t/CN=${n}\n`;
  writeFileSync(path("crl-index.txt"), repeated(count, entry).join(""));
  writeFileSync(path("crl-number.txt"), "01\n");
  writeFileSync(
    path("crl.cnf"),
    "[crl]\ndatabase=crl-index.txt\ncrlnumber=crl-number.txt\ndefault_md=sha256\n",
  );
  openssl(
    "ca -gencrl -config crl.cnf -name crl -cert crl-ca.pem -keyfile crl-ca.key -crldays 1 -out large.crl",
  );
  const certificates = JSON.stringify([leaf, readFileSync(path("crl-ca.pem"))].map(String));
  return Buffer.concat([
    Buffer.from(certificates.padEnd(4096)),
    encode(openssl("crl -in large.crl -outform DER")),
  ]);
}

const pemCrl = (der) =>
  Buffer.from(
    `-----BEGIN X509 CRL-----\n${Buffer.from(der)
      .toString("base64")
      .replace(/.{1,64}/g, "$&\n")}-----END X509 CRL-----\n`,
  );

function checkCrl(_sw, input) {
  const [leaf, anchor] = JSON.parse(input.subarray(0, 4096)).map((text) => loadCertificates(text)[0]);
  return validatePath({ leaf, anchors: [anchor], crls: [input.subarray(4096)] });
}

async function openWithPins(sw, input) {
  const pinned = await open({
    allowedAlgs: ["RS256"],
    trustPolicy: { type: "pinned", pins: [...JSON.parse(input), ...sw.config.trustPolicy.pins] },
  });
  await pinned.jws.verify(await sw.jws.sign("a"), "a");
}

/** What grows, its usual size, how to make an input, and the work that is measured. */
const CASES = [
  ["PDF pages: sign and verify", 2000, (pages) => pdf({ pages }), signAndVerify("pdf")],
  ["PDF form fields: sign and verify", 500, (fields) => pdf({ fields }), signAndVerify("pdf")],
  ["PDF revisions: sign and verify", 100, (revisions) => pdf({ revisions }), signAndVerify("pdf")],
  ["PDF signatures: verify", 20, manySignatures, (sw, input) => sw.pdf.verify(input)],
  ["XML elements: sign and verify", 7000, (count) => invoice(count / 7), signAndVerify("xml")],
  [
    "XML namespaces: sign and verify",
    2000,
    (count) =>
      `<a ${repeated(count, (n) => `xmlns:p${n}="urn:${n}"`).join(" ")}>${repeated(count, (n) => `<p${n}:b/>`).join("")}</a>`,
    signAndVerify("xml"),
  ],
  ["CRL entries: validate a path", 50_000, largeCrl, checkCrl],
  ["The same in PEM", 50_000, (...call) => largeCrl(...call, pemCrl), checkCrl],
  [
    "Pins: open and verify",
    10_000,
    (count) =>
      JSON.stringify(
        repeated(count, (n) => ({ spkiSha256: n.toString(16).padStart(64, "0"), subject: `p${n}` })),
      ),
    openWithPins,
  ],
];

/** Memory is the growth of the peak over one run, the input included. */
async function measureOne(index, config, file) {
  const sw = await open(config);
  for (const [format, input] of [
    ["pdf", pdf({})],
    ["xml", "<a/>"],
  ])
    await signAndVerify(format)(sw, input);
  globalThis.gc();
  // Linux resets the peak on this write, which drops the login's scrypt from it.
  writeFileSync("/proc/self/clear_refs", "5");
  const peak = () => 1024 * Number(/VmHWM:\s+(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1]);
  const before = peak();
  const input = readFileSync(file);
  const work = () => CASES[index][3](sw, input);
  await work();
  const memory = peak() - before;
  const took = [];
  for (const started = performance.now(); took.length < 7 || performance.now() - started < 2000; )
    took.push(await timed(work));
  console.log(JSON.stringify({ time: median(took), memory }));
}

async function measureAll(word = "") {
  const setup = await import("./support/setup.mjs");
  const { file: config } = setup.configFor("software");
  const sw = await open(config);
  const row = table("Growth", "What grows", "From", "To", "Time", "Ratio", "Added memory");
  for (const [index, [name, size, make]] of CASES.entries()) {
    if (!name.includes(word)) continue;
    const runs = [];
    for (const count of [size, size * 10]) {
      writeFileSync(setup.path("input"), await make(count, sw, setup));
      runs.push(
        JSON.parse(
          setup.measureNode("--expose-gc", fileURLToPath(import.meta.url), index, config, setup.path("input"))
            .printed,
        ),
      );
    }
    const both = (show, key) => runs.map((run) => show(run[key])).join(" → ");
    row(
      name,
      size.toLocaleString("en"),
      (size * 10).toLocaleString("en"),
      both(ms, "time"),
      times(runs[1].time / runs[0].time),
      both(megabytes, "memory"),
    );
  }
}

await (process.argv.length > 3 ? measureOne(...process.argv.slice(2)) : measureAll(process.argv[2]));
