import { createHash, generateKeyPairSync } from "node:crypto";
import { cpSync, mkdirSync, readdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { nativeCrypto } from "../../src/adapters/out/crypto/node/crypto.ts";
import { FileVault } from "../../src/adapters/out/tokens/software/file-vault.ts";
import { vaultToken } from "../../src/adapters/out/tokens/software/vault-token.ts";
import { parsePublicKey } from "../../src/domain/pki/algorithms/public-key.ts";
import { AttributeSet } from "../../src/domain/rules/token/attribute-set.ts";
import { allAttributes, newObject, updatedObject } from "../../src/domain/rules/token/object-rules.ts";
import { ObjectStore } from "../../src/domain/rules/token/object-store.ts";
import { parseTokenFile } from "../../src/domain/rules/token/token-file.ts";
import { createSoftwareToken, open } from "../../src/node.ts";
import { outcome, scratch } from "../support/tools.ts";

const path = scratch();
const PIN = "a long test PIN";
const set = (attributes) => new AttributeSet(attributes);
const pair = generateKeyPairSync("rsa", { modulusLength: 2048 });
const spki = new Uint8Array(pair.publicKey.export({ type: "spki", format: "der" }));
const pkcs8 = pair.privateKey.export({ type: "pkcs8", format: "der" });

describe("the attribute model", () => {
  const key = (attributes) => newObject(set({ CKA_CLASS: 3, ...attributes }), spki, new Uint8Array(1));

  test.each([
    [() => newObject(set({})), "CKR_TEMPLATE_INCOMPLETE"],
    [() => newObject(set({ CKA_CLASS: 2, CKA_KEY_TYPE: 0 })), "CKR_TEMPLATE_INCOMPLETE"],
    [() => key({ CKA_KEY_TYPE: 3 }), "CKR_TEMPLATE_INCONSISTENT"],
    [() => key({ CKA_MODULUS_BITS: 4096 }), "CKR_TEMPLATE_INCONSISTENT"],
    [() => key({ CKA_VERIFY: true }), "CKR_TEMPLATE_INCONSISTENT"],
    [() => key({ CKA_WRAP_TEMPLATE: [] }), "CKR_TEMPLATE_INCONSISTENT"],
    [() => key({ CKA_SIGN: "yes" }), "CKR_TEMPLATE_INCONSISTENT"],
    ...Object.entries({
      CKA_CLASS: 2,
      CKA_KEY_TYPE: 3,
      CKA_TOKEN: true,
      CKA_SENSITIVE: false,
      CKA_ID: Uint8Array.of(1),
    }).map(([name, value]) => [
      () => updatedObject(key({}), set({ [name]: value })),
      "CKR_ATTRIBUTE_READ_ONLY",
    ]),
  ])("refusal %#", (work, rv) =>
    expect(work).toThrow(
      expect.objectContaining({ code: "pkcs11_error", details: expect.objectContaining({ rv }) }),
    ),
  );

  test("computed attributes are shown and searched, but not stored", () => {
    const object = key({
      CKA_ALWAYS_AUTHENTICATE: true,
      CKA_ID: Uint8Array.of(0xab),
      CKA_ALLOWED_MECHANISMS: [1, 13],
    });
    expect(object.attributes.toJSON()).not.toHaveProperty("CKA_MODULUS_BITS");
    expect(allAttributes(object).toJSON()).toMatchObject({
      CKA_MODULUS_BITS: 2048,
      CKA_ALWAYS_AUTHENTICATE: true,
      CKA_ID: "ab",
      CKA_ALLOWED_MECHANISMS: [1, 13],
    });
    expect(
      [2048, 3072].map(
        (CKA_MODULUS_BITS) => new ObjectStore([{ ...object, id: 1 }]).find(set({ CKA_MODULUS_BITS })).length,
      ),
    ).toEqual([1, 0]);
  });

  test("the index finds what a scan finds, after any changes", () => {
    const attributes = fc
      .record(
        { CKA_LABEL: fc.constantFrom("a", "b", ""), CKA_CLASS: fc.nat(2), CKA_SIGN: fc.boolean() },
        { requiredKeys: [] },
      )
      .map(set);
    fc.assert(
      fc.property(fc.array(fc.tuple(fc.nat(6), fc.option(attributes))), attributes, (changes, template) => {
        const store = new ObjectStore();
        for (const [id, changed] of changes)
          changed ? store.put({ id, attributes: changed }) : store.delete(id);
        const ids = (objects) => objects.map(({ id }) => id).sort();
        expect(ids(store.find(template))).toEqual(
          ids(store.all().filter((object) => object.attributes.matches(template))),
        );
      }),
    );
  });
});

describe("the token file", async () => {
  const file = path("keys.token");
  await createSoftwareToken(file, { label: "test", pin: PIN });
  const onFile = (at) =>
    open({ allowedAlgs: ["PS256", "ES256"], slots: { own: { type: "software", path: at, pin: () => PIN } } });
  const session = await vaultToken(new FileVault(file)).openSession();
  await session.login(PIN);
  const handle = await session.importPrivateKey(
    set({ CKA_TOKEN: true, CKA_LABEL: "first" }),
    pkcs8,
    parsePublicKey(spki),
  );
  await session.update(handle, set({ CKA_LABEL: "signing" }));
  const original = readFileSync(file);

  test("holds no key or PIN in the clear, and keeps each version of an object's attributes", () => {
    const prime = Buffer.from(pair.privateKey.export({ format: "jwk" }).p, "base64url");
    expect([original.includes(prime.subarray(0, 16)), original.includes(PIN)]).toEqual([false, false]);
    const [{ history, attributes }] = parseTokenFile(original, nativeCrypto).objects;
    expect([...history, attributes].map((version) => version.get("CKA_LABEL"))).toEqual(["first", "signing"]);
  });

  test("is never replaced by a new one", async () => {
    expect(await outcome(createSoftwareToken(file, { label: "again", pin: PIN }))).toBe("output_unwritable");
  });

  test("damage, tampering and a later format are each refused", async () => {
    const resealed = (bytes) =>
      Buffer.concat([bytes.subarray(0, -32), createHash("sha256").update(bytes.subarray(0, -32)).digest()]);
    const forms = [
      [original.subarray(0, -1), "checksum"],
      [resealed(original.with(original.lastIndexOf("signing"), 0x53)), "without its PIN"],
      [resealed(original.with(8, 2)), "Upgrade"],
    ];
    for (const [bytes, message] of forms) {
      writeFileSync(path("damaged.token"), bytes);
      await expect(onFile(path("damaged.token")).then((sw) => sw.signBytes("a"))).rejects.toMatchObject({
        code: "token_corrupt",
        message: expect.stringContaining(message),
      });
    }
  });

  test("two instances that write at once lose nothing, and see each other's keys", async () => {
    mkdirSync(path("shared"));
    cpSync(file, path("shared", "keys.token"));
    const both = [await onFile(path("shared", "keys.token")), await onFile(path("shared", "keys.token"))];
    await Promise.all(
      [0, 1, 2, 3, 4, 5].map((n) => both[n % 2].keys.generate(`key-${n}`, { type: "P-256" })),
    );
    expect(await both[0].keys.list()).toHaveLength(7);
    await both[1].signBytes("a", { signer: "key-0" });
    await both[0].keys.delete("key-0");
    expect(await outcome(both[1].signBytes("a", { signer: "key-0" }))).toBe("key_not_found");
    expect(readdirSync(path("shared"))).toEqual(["keys.token"]);
    mkdirSync(path("shared", "keys.token.lock"));
    utimesSync(path("shared", "keys.token.lock"), 0, 0);
    expect(await outcome(both[0].keys.delete("key-1"))).toBe("token_busy");
  });

  test("session objects vanish on logout, and never reach the file", async () => {
    await session.importPrivateKey(set({ CKA_LABEL: "passing" }), pkcs8, parsePublicKey(spki));
    expect(await session.find(set({ CKA_LABEL: "passing" }))).toHaveLength(1);
    await session.logout();
    await session.login(PIN);
    expect(await session.find(set({ CKA_LABEL: "passing" }))).toEqual([]);
    expect(readFileSync(file)).toEqual(original);
  });
});

test("the stored samples of format 1 still open: config, token and development CA", async () => {
  cpSync("test/vectors/dev-v1", path("sample"), { recursive: true });
  const sw = await open(path("sample", "sealwright.json"), { clock: { now: () => new Date("2027-01-01") } });
  for (const signer of ["signing", "ec"])
    expect((await sw.jws.verify(await sw.jws.sign("a", { signer }), "a")).subject).toBe("dev");
  const { authorityFromFile } = await import("../../src/adapters/in/dev-pki/state-file.ts");
  expect(
    (await authorityFromFile(path("sample", "dev-pki.json"), "http://127.0.0.1").crl()).length,
  ).toBeGreaterThan(0);
  await sw.close();
});
