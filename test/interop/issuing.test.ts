// What the @peculiar packages would get wrong if left to themselves, judged by OpenSSL.
import { readFileSync, writeFileSync } from "node:fs";
import { afterAll, expect, test } from "vitest";
import { parseDer } from "../../src/domain/encodings/der/node.ts";
import { NULL, oid, sequence, tagged } from "../../src/domain/encodings/der/write.ts";
import { open } from "../../src/node.ts";
import { createTestSigner, startTestPki } from "../../src/testing.ts";
import { encodeExtension } from "../support/extensions.ts";
import { must, outcome, scratch } from "../support/tools.ts";

const UUID_OID = "2.25.329800735698586629295641978511506172918";
const UNWRITABLE_OID = `1.2.${2 ** 50}`;
const KINDS = ["RSA-2048", "P-256", "P-384", "P-521", "Ed25519"];

const path = scratch();
const pki = await startTestPki();
const { config, tokens, certificates } = await createTestSigner({
  pki,
  keys: Object.fromEntries(KINDS.map((kind) => [kind, kind])),
});
const sw = await open(config, { tokens });
afterAll(() => Promise.all([sw.close(), pki.close()]));
writeFileSync(path("ca.pem"), pki.ca);

const { spki } = certificates["P-256"].publicKey;
const openssl = (line) => must("openssl", line.split(" "), { cwd: path() }).output;
async function post(route, body) {
  const response = await fetch(`${pki.url}/${route}`, { method: "POST", body });
  writeFileSync(path("answer"), new Uint8Array(await response.arrayBuffer()));
}

test("a certificate keeps a year before 1950, and an extension under a UUID", async () => {
  const extensions = [encodeExtension(UUID_OID, NULL)];
  const { der } = await pki.issue({ subject: "CN=a", spki, notBefore: new Date("1940-02-03"), extensions });
  writeFileSync(path("a.der"), der);
  expect(openssl("verify -x509_strict -CAfile ca.pem a.der")).toContain("OK");
  const text = openssl("x509 -in a.der -noout -text");
  expect(text).toContain("Not Before: Feb  3 00:00:00 1940 GMT");
  expect(text).toContain(`${UUID_OID}:`);
});

test("an OID that cannot be written is refused, never dropped", async () => {
  const extensions = [sequence(oid(UNWRITABLE_OID), Uint8Array.of(4, 0))];
  expect(await outcome(pki.issue({ subject: "CN=a", spki, extensions }))).toBe("invalid_certificate");
  expect(await outcome(sw.keys.csr("test/P-256", { subject: `${UNWRITABLE_OID}=a` }))).toBe(
    "invalid_argument",
  );
});

test.each(KINDS)("a token's %s key signs a request", async (kind) => {
  writeFileSync(path("a.csr"), await sw.keys.csr(`test/${kind}`, { subject: "CN=João 😀,C=PT" }));
  const said = openssl("req -in a.csr -noout -verify -subject -nameopt utf8,show_type");
  expect(said).toContain("verify OK");
  expect(said).toContain("C=PRINTABLESTRING:PT, CN=UTF8STRING:João 😀");
});

test("a timestamp names its signer in full, and keeps the policy that was asked for", async () => {
  openssl(`ts -query -data ca.pem -cert -tspolicy ${UUID_OID} -out query`);
  await post("tsa", readFileSync(path("query")));
  expect(openssl("ts -verify -queryfile query -in answer -CAfile ca.pem")).toContain("Verification: OK");
  await post("tsa", "nonsense");
  expect(openssl("ts -reply -in answer -text")).toContain("the data submitted has the wrong format");
});

test("OCSP answers a request whose entry has extensions", async () => {
  const leaf = await pki.issue({ subject: "CN=a", spki });
  pki.revoke(leaf);
  const about = `ocsp -no_nonce -issuer ca.pem -serial 0x${leaf.serial}`;
  openssl(`${about} -reqout query`);
  const id = parseDer(readFileSync(path("query")))
    .inner()
    .inner()
    .inner()
    .inner();
  const entry = sequence(id.raw, tagged(0, sequence(encodeExtension("1.2.3", NULL))));
  await post("ocsp", sequence(sequence(sequence(entry))));
  const said = openssl(`${about} -respin answer -CAfile ca.pem`);
  expect(said).toContain("Response verify OK");
  expect(said).toContain(": revoked");
});
