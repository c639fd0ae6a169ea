import { createPublicKey, generateKeyPairSync, verify } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { Readable } from "node:stream";
import { afterAll, describe, expect, test } from "vitest";
import { loadConfig, nodeSealwrightOf, openNodeParts } from "../../src/adapters/runtime/node/open.ts";
import { closeParts } from "../../src/app/api/open.ts";
import { STRONG_ALGORITHMS } from "../../src/domain/pki/algorithms/registry.ts";
import { AttributeSet } from "../../src/domain/rules/token/attribute-set.ts";
import { certificateTemplate } from "../../src/domain/rules/token/templates.ts";
import { loadCertificates, loadPkcs12, open } from "../../src/node.ts";
import { devSetup } from "../support/cli.ts";
import { corpusBytes, hasCorpus, manifest } from "../support/corpus.ts";
import { must, outcome, scratch } from "../support/tools.ts";

// One suite for both kinds of token.

const path = scratch();
const setups = {
  softhsm: await devSetup(path("softhsm")),
  software: await devSetup(path("software"), "software"),
};
const message = Buffer.alloc(100_000, "message");

const ALGORITHMS = {
  "RSA-2048": ["PS256", "PS384", "PS512", "RS256", "RS384", "RS512", "RS3-256"],
  "P-256": ["ES256"],
  "P-384": ["ES384"],
  "P-521": ["ES512"],
  Ed25519: ["EdDSA"],
};

/** Judged by node:crypto alone. */
function verifies(alg, spki, data, signature, dsaEncoding = "der") {
  const key = createPublicKey({ key: Buffer.from(spki), format: "der", type: "spki" });
  const hash = alg === "EdDSA" ? null : `sha${alg.slice(2)}`;
  const padding = alg.startsWith("PS") ? { padding: 6, saltLength: Number(alg.slice(2)) / 8 } : {};
  return verify(hash, data, { key, dsaEncoding, ...padding }, signature);
}

describe.each(Object.entries(setups))("%s", async (_kind, dev) => {
  const configPath = dev.variant((config) =>
    // The corpus's certificates name real CAs' addresses.
    Object.assign(config, { allowedAlgs: [...STRONG_ALGORITHMS, "RSA1024"], fetchIssuers: false }),
  );
  const core = await openNodeParts(await loadConfig(configPath), {});
  const sw = nodeSealwrightOf(core);
  const slot = core.keyring.slot();
  const spkiOf = async (signer) => (await core.keyring.key(signer).identity({})).publicKey.spki;
  const [ca] = loadCertificates(readFileSync(dev.path("ca.pem")));
  afterAll(() => closeParts(core));

  test.each(Object.entries(ALGORITHMS))(
    "a generated %s key signs bytes, streams and digests",
    async (type, algs) => {
      const { attributes, signer } = await sw.keys.generate(type, { type });
      expect(attributes).toMatchObject({
        CKA_SENSITIVE: true,
        CKA_EXTRACTABLE: false,
        CKA_SIGN: true,
        CKA_DECRYPT: false,
      });
      const spki = await spkiOf(signer);
      for (const alg of algs) {
        const signatures = [
          await sw.signBytes(message, { signer, alg }),
          await sw.signBytes(Readable.from([message.subarray(0, 9), message.subarray(9)]), { signer, alg }),
        ];
        const digest = await sw.digest(message, alg);
        const precomputed = sw.signBytes(digest, { signer, alg, precomputedDigest: true });
        if (alg === "EdDSA") expect(await outcome(precomputed)).toBe("invalid_digest");
        else signatures.push(await precomputed);
        for (const signature of signatures) {
          expect(verifies(alg, spki, message, signature)).toBe(true);
          await sw.verifyBytes(Readable.from([message]), signature, spki, { alg });
          expect(await outcome(sw.verifyBytes(message.subarray(1), signature, spki, { alg }))).toBe(
            "signature_invalid",
          );
        }
        expect(
          verifies(
            alg,
            spki,
            Buffer.from("short"),
            await sw.signBytes("short", { signer, alg, encodingContext: "jose" }),
            "ieee-p1363",
          ),
        ).toBe(true);
      }
      expect(await outcome(sw.jws.sign("a", { signer }))).toBe("cert_not_found");
      writeFileSync(
        dev.path("request.pem"),
        await sw.keys.csr(signer, { subject: "CN=João\\, Lda.,O=Example,C=PT" }),
      );
      const checked = must("openssl", [
        "req",
        "-verify",
        "-noout",
        "-subject",
        "-nameopt",
        "RFC2253,-esc_msb",
        "-in",
        dev.path("request.pem"),
      ]);
      expect(checked.output).toContain("verify OK");
      expect(checked.output).toContain("CN=João\\, Lda.,O=Example,C=PT");
    },
  );

  test("leading zeros in r and s survive the trip to DER", async () => {
    await sw.keys.generate("zeros", { type: "P-521" });
    for (const [signer, alg, count] of [
      ["ec", "ES256", 2000],
      ["zeros", "ES512", 20],
    ]) {
      const spki = await spkiOf(signer);
      const key = { key: createPublicKey({ key: Buffer.from(spki), format: "der", type: "spki" }) };
      for (let done = 0; done < count; done += 500) {
        const batch = await Promise.all(
          Array.from({ length: Math.min(count, 500) }, () => sw.signBytes("a", { signer })),
        );
        expect(
          batch.filter((signature) => !verify(`sha${alg.slice(2)}`, Buffer.from("a"), key, signature)),
        ).toEqual([]);
        for (const signature of batch.filter(({ length }) => length !== 71 && length !== 72))
          await sw.verifyBytes("a", signature, spki);
      }
    }
  });

  test("a key's life: certify, rename, disable and delete, each of them recorded", async () => {
    await sw.keys.generate("life", { type: "P-256", id: "0x0A:0b" });
    expect(await outcome(sw.keys.generate("life", { type: "P-256" }))).toBe("key_exists");
    writeFileSync(dev.path("life.csr"), await sw.keys.csr("life", { subject: "CN=Life" }));
    expect(await outcome(sw.keys.importCertificate("life", ca.der))).toBe("key_certificate_mismatch");
    expect(
      (await sw.keys.importCertificate("life", dev.sw(["dev-pki", "issue", "life.csr"]).stdout)).certificate
        .subject,
    ).toBe("CN=Life");
    expect(await sw.keys.set("life", { CKA_LABEL: "renamed" })).toMatchObject({
      signer: "dev/renamed",
      id: "0a0b",
    });
    expect(
      (await sw.inspect(await sw.jws.sign("a", { signer: "renamed" }), { payload: "a" })).signatures[0].chain,
    ).toHaveLength(1);
    for (const [change, rv] of [
      [{ CKA_ID: new Uint8Array(1) }, "READ_ONLY"],
      [{ CKA_EXTRACTABLE: true }, "READ_ONLY"],
      [{ CKA_DECRYPT: true }, "INCONSISTENT"],
    ]) {
      await expect(sw.keys.set("renamed", change)).rejects.toThrow(rv);
    }
    await sw.keys.set("renamed", { CKA_SIGN: false });
    await expect(sw.signBytes("a", { signer: "renamed" })).rejects.toThrow("CKR_KEY_FUNCTION_NOT_PERMITTED");
    await sw.keys.delete("renamed", { actor: "operator" });
    expect(await outcome(sw.signBytes("a", { signer: "renamed" }))).toBe("key_not_found");
    expect(
      await slot.use((session) => session.find(new AttributeSet({ CKA_ID: Uint8Array.of(10, 11) }))),
    ).toEqual([]);
    const entries = [];
    for await (const { payload } of sw.audit.export())
      if (payload.attributes?.CKA_ID === "0a0b") entries.push(payload);
    expect(entries.map(({ event }) => event.slice("sealwright.key.".length))).toEqual([
      "generate",
      "import-certificate",
      "update",
      "update",
      "delete",
    ]);
    expect(entries.at(-1)).toMatchObject({
      actor: "operator",
      outcome: "ok",
      attributes: { CKA_LABEL: "renamed", CKA_SIGN: false },
    });
  });

  test("an always-authenticate key signs again and again", async () => {
    await sw.keys.generate("each-time", { type: "P-256", alwaysAuthenticate: true });
    const signatures = await Promise.all([1, 2].map(() => sw.signBytes("a", { signer: "each-time" })));
    for (const signature of signatures)
      expect(verifies("ES256", await spkiOf("each-time"), Buffer.from("a"), signature)).toBe(true);
  });

  test("templates are checked, and session objects vanish with their session", async () => {
    const token = await slot.token();
    await slot.use(async (session) => {
      await expect(session.create(new AttributeSet({ CKA_LABEL: "classless" }))).rejects.toThrow(
        "CKR_TEMPLATE_INCOMPLETE",
      );
      await expect(
        session.create(new AttributeSet({ CKA_CLASS: 1, CKA_CERTIFICATE_TYPE: 0 })),
      ).rejects.toThrow("CKR_TEMPLATE_INCOMPLETE");
      const other = await token.openSession();
      const template = new AttributeSet({ CKA_LABEL: "passing" });
      await other.create(
        certificateTemplate(ca, { CKA_LABEL: "passing" }).with(new AttributeSet({ CKA_TOKEN: false })),
      );
      expect(await session.find(template)).toHaveLength(1);
      await other.close();
      expect(await session.find(template)).toEqual([]);
    });
  });

  test("private objects are hidden until the login, and the status follows", async () => {
    await sw.slots.logout();
    expect(sw.slots.list()).toEqual([{ name: "dev", type: dev.config.slots.dev.type, state: "idle" }]);
    expect(
      await slot.use((session) => session.find(new AttributeSet({ CKA_CLASS: 3 })), { login: false }),
    ).toEqual([]);
    expect(await outcome(sw.slots.login("dev", { pin: "wrong-pin" }))).toBe("pin_incorrect");
    await sw.slots.login("dev", { pin: dev.pin });
    expect(sw.slots.status()).toEqual({ state: "logged_in", lastLogin: expect.any(Date) });
    expect(await outcome(sw.slots.login("dev", { pin: "wrong-pin" }))).toBe("pin_incorrect");
    expect(sw.slots.listKeys().map(({ name }) => name)).toEqual(["signing", "ec"]);
  });

  test("keys are found by id, chains come from a file, and a foreign certificate is caught", async () => {
    const { id } = (await sw.keys.list()).find(({ label }) => label === "ec");
    await sw.keys.generate("bare", { type: "P-256" });
    writeFileSync(dev.path("bare.csr"), await sw.keys.csr("bare", { subject: "CN=Bare" }));
    dev.sw(["dev-pki", "issue", "bare.csr", "-o", "bare.pem"]);
    const keys = {
      byId: { id },
      filed: { label: "bare", chain: "bare.pem" },
      crossed: { label: "bare", certLabel: "ec" },
      pinned: { label: "signing", alg: "RS256" },
    };
    const other = await open(dev.variant((config) => Object.assign(config.slots.dev, { keys })));
    expect((await other.jws.verify(await other.jws.sign("a", { signer: "byId" }), "a")).subject).toBe("dev");
    expect(
      (await other.inspect(await other.cms.sign("a", { signer: "filed" }), { payload: "a" })).signatures,
    ).toMatchObject([{ intact: true, signer: { subject: "CN=Bare" } }]);
    expect(await outcome(other.jws.sign("a", { signer: "crossed" }))).toBe("key_certificate_mismatch");
    expect((await other.jws.verify(await other.jws.sign("a", { signer: "pinned" }), "a")).header.alg).toBe(
      "RS256",
    );
    expect(await outcome(other.jws.sign("a", { signer: "pinned", alg: "PS256" }))).toBe("disallowed_alg");
    await other.close();
  });

  test("a signature is checked against the certificate when the token hides the public key", async () => {
    const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
    const [leaf] = loadCertificates(readFileSync(dev.path("ec.pem")));
    const naming = { CKA_LABEL: "hidden", CKA_ID: Uint8Array.of(0x77), CKA_TOKEN: true };
    await slot.use(async (session) => {
      const key = {
        ...leaf.publicKey,
        spki: new Uint8Array(publicKey.export({ type: "spki", format: "der" })),
      };
      await session.importPrivateKey(
        new AttributeSet({ ...naming, CKA_SIGN: true }),
        privateKey.export({ type: "pkcs8", format: "der" }),
        key,
      );
      await session.create(certificateTemplate(leaf, naming));
    });
    expect(await outcome(sw.jws.sign("a", { signer: "hidden" }))).toBe("key_certificate_mismatch");
  });

  test.skipIf(!hasCorpus)("every corpus bundle imports, and signs at once", async () => {
    for (const [n, { file, expect: expected }] of manifest("pkcs12/").entries()) {
      const { signer, certificate } = await sw.keys.importPkcs12(`p12-${n}`, corpusBytes(file), {
        password: expected.password,
        certLabel: `cert-${n}`,
      });
      const [report] = (await sw.inspect(await sw.cms.sign("a", { signer }), { payload: "a" })).signatures;
      expect(report, file).toMatchObject({ intact: true, signer: { sha256: certificate.sha256 } });
      const { chain } = await loadPkcs12(corpusBytes(file), { password: expected.password });
      expect(
        report.chain.map(({ sha256 }) => sha256),
        file,
      ).toEqual(chain.map(({ sha256 }) => sha256));
    }
  });
});
