import { readFileSync } from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { VaultSession } from "../../src/adapters/out/tokens/software/vault-session.ts";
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
