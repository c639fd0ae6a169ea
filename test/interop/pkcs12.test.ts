import { readFileSync } from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { VaultSession } from "../../src/adapters/out/tokens/software/vault-session.ts";
import { parseDer } from "../../src/domain/encodings/der/node.ts";
import { element, octetString, sequence } from "../../src/domain/encodings/der/write.ts";
import { loadPkcs12 } from "../../src/node.ts";
import { corpusBytes, hasCorpus, manifest } from "../support/corpus.ts";
import { testInstance } from "../support/keys.ts";
import { opensslCa } from "../support/openssl-ca.ts";
import { outcome, scratch } from "../support/tools.ts";

const path = scratch();
const ca = opensslCa(path(), "http://127.0.0.1");
ca.issue("leaf");

function exported(flags, password = "test") {
  ca.openssl(
    `pkcs12 -export -in leaf.pem -inkey leaf.key -certfile ca.pem -out bundle.p12 ${flags}`.trim(),
    "-name",
    "Chave do João",
    "-passout",
    `pass:${password}`,
  );
  return ca.path("bundle.p12");
}

describe.skipIf(!hasCorpus)("the corpus", () => {
  test.each(manifest("pkcs12/"))("$file opens, and shows no key", async ({ file, expect: expected }) => {
    const bundle = await loadPkcs12(corpusBytes(file), { password: expected.password });
    const { type, bits } = bundle.leaf.publicKey;
    expect({ rsa: `rsa${bits}`, ec: `p${bits}`, ed25519: type }[type]).toBe(expected.key);
    // The SPED bundle holds one certificate twice.
    expect(bundle.chain.length + 1).toBe(file.includes("sped") ? 1 : Number(expected.certs));
    expect(Object.keys(bundle)).toEqual(["leaf", "chain", "hasPrivateKey", "friendlyName"]);
    expect(await outcome(loadPkcs12(corpusBytes(file), { password: "wrong" }))).toBe(
      "p12_password_incorrect",
    );
  });
});

test.each([
  ["", "pässwörd 密码"],
  ["-legacy", "pässwörd 密码"],
  ["-legacy", ""],
  ["-legacy -certpbe PBE-SHA1-RC2-128 -keypbe PBE-SHA1-2DES", "test"],
  ["-certpbe NONE -keypbe NONE -macalg sha512", "test"],
  ["-certpbe AES-192-CBC -keypbe DES-EDE3-CBC -nomac", "test"],
])("openssl pkcs12 -export %s opens", async (flags, password) => {
  const bundle = await loadPkcs12(exported(flags, password), { password });
  expect(bundle).toMatchObject({
    hasPrivateKey: true,
    friendlyName: "Chave do João",
    leaf: { subject: { text: "CN=leaf,O=Example" } },
  });
  expect(bundle.chain).toHaveLength(1);
});

/** As BER's freest writers would: no lengths, and every string in pieces, down through those that hold a structure. */
function asBer(node, pieceLength) {
  const open = (tag, parts) => Buffer.concat([Uint8Array.of(tag, 0x80), ...parts, Uint8Array.of(0, 0)]);
  if (node.tag & 0x20)
    return open(
      node.tag,
      node.children().map((child) => asBer(child, pieceLength)),
    );
  if (node.tag !== 0x04 && node.tag !== 0x80) return node.raw;
  const holdsPkcs = /^3082.{4}30.{2,6}06..2a864886f70d01/.test(Buffer.from(node.content).toString("hex"));
  const value = holdsPkcs ? asBer(node.unwrap(), pieceLength) : node.content;
  const pieces = [];
  for (let at = 0; at < value.length; at += pieceLength)
    pieces.push(octetString(value.subarray(at, at + pieceLength)));
  return open(node.tag | 0x20, pieces);
}

test.each([
  ["-nomac", 5],
  ["-nomac -certpbe AES-256-CBC", 5],
  ["-nomac -certpbe AES-256-CBC", 10_000],
  ["-nomac -legacy -certpbe PBE-SHA1-RC2-40", 100],
])("a bundle made with %s opens as BER, in pieces of %i bytes", async (flags, pieceLength) => {
  const der = readFileSync(exported(flags));
  const bundle = await loadPkcs12(asBer(parseDer(der), pieceLength), { password: "test" });
  expect(bundle).toEqual(await loadPkcs12(der, { password: "test" }));
  expect(bundle).toMatchObject({ hasPrivateKey: true, friendlyName: "Chave do João" });
});

test("a damaged MAC is not taken for an absent one", async () => {
  const [version, safe, mac] = parseDer(readFileSync(exported(""))).children();
  for (const damaged of [sequence(), element(0x31, [mac.content])]) {
    const file = sequence(version.raw, safe.raw, damaged);
    expect(await outcome(loadPkcs12(file, { password: "test" }))).toBe("p12_invalid");
  }
});

test("each failure has its own code, and an unsupported cipher is named", async () => {
  await expect(
    loadPkcs12(exported("-legacy -certpbe PBE-SHA1-RC4-128"), { password: "test" }),
  ).rejects.toMatchObject({ code: "p12_unsupported_kdf", message: expect.stringContaining("RC4") });
  expect(await outcome(loadPkcs12(exported(""), { password: "test", maxChain: 1 }))).toBe(
    "p12_chain_too_long",
  );
  expect(await outcome(loadPkcs12(readFileSync(exported("")).subarray(0, 500), { password: "test" }))).toBe(
    "p12_invalid",
  );
  expect(await outcome(loadPkcs12(ca.path("ca.pem")))).toBe("p12_invalid");
  expect((await loadPkcs12(exported("-nokeys"), { password: "test" })).hasPrivateKey).toBe(false);
});

const { sw } = await testInstance({ keys: {} });

test("an import that fails at its last step leaves nothing on the token", async () => {
  const [created, destroyed] = [
    vi.spyOn(VaultSession.prototype, "create"),
    vi.spyOn(VaultSession.prototype, "destroy"),
  ];
  vi.spyOn(VaultSession.prototype, "importPrivateKey").mockRejectedValueOnce(new Error("The token is full."));
  await expect(
    sw.keys.importPkcs12("imported", readFileSync(exported("")), { password: "test" }),
  ).rejects.toThrow();
  expect(destroyed.mock.calls.flat()).toEqual(created.mock.settledResults.map(({ value }) => value));
  expect([destroyed.mock.calls.length, await sw.keys.list()]).toEqual([3, []]);
  expect(
    await outcome(sw.keys.importPkcs12("imported", readFileSync(exported("-nokeys")), { password: "test" })),
  ).toBe("p12_invalid");
});
