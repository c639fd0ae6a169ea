import { createPublicKey, verify, X509Certificate } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { Readable } from "node:stream";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { open } from "../../src/node.ts";
import { CLI } from "../support/cli.ts";
import { certificateShop } from "../support/modules/certificates.ts";
import { daemons } from "../support/modules/daemons.ts";
import { nss, PIN, pivCards, softHsm, tpm } from "../support/modules/tokens.ts";
import { outcome, runAsync, scratch } from "../support/tools.ts";

// What every PKCS#11 module must do, on five of them. The card is emulated, and so is the TPM.

const path = scratch();
const start = daemons();
const shop = certificateShop(path("certificates"));
const [softHsmSlot, nssSlot, tpmSlot, piv] = await Promise.all([
  softHsm(path("softhsm"), ["soft"]),
  nss(path("nss")),
  tpm(path("tpm"), start),
  pivCards(shop, start),
]);

const MODULES = {
  SoftHSM: { slot: softHsmSlot },
  NSS: { slot: nssSlot },
  "tpm2-pkcs11": { slot: tpmSlot },
  OpenSC: { slot: piv.opensc, cannotGenerate: /vendor's tool/ },
  ykcs11: { slot: piv.ykcs11, cannotGenerate: /A YubiKey makes keys only with its management key/ },
};
const HOLDER = "CN=Holder (Signature)";
const allowedAlgs = ["PS256", "RS256", "RS512", "ES256"];
const message = Buffer.alloc(10_000, "message");
writeFileSync(path("message"), message);

function verifies(alg, key, signature) {
  const padding = alg.startsWith("PS") ? { padding: 6, saltLength: 32 } : {};
  return verify(`sha${alg.slice(2)}`, message, { key, ...padding }, signature);
}

describe.each(Object.entries(MODULES))("%s", (name, { slot, cannotGenerate }) => {
  const cli = (...args) =>
    runAsync(process.execPath, [CLI, ...args, "--config", path(name, "sealwright.json")], {
      env: { ...process.env, ...slot.driverEnv, PIN },
    });
  const key = cannotGenerate ? { id: "02" } : { label: "holder" };
  let sw;
  let certificate = shop.path("9c.pem");

  /** Has OpenSSL check the key's request, and certify it. */
  async function certify(signer, subject) {
    writeFileSync(shop.path(`${name}.csr`), await sw.keys.csr(signer, { subject }));
    shop.openssl(
      ...`x509 -req -in ${name}.csr -CA root.pem -CAkey root.key -days 365 -out ${name}-${signer}.pem`.split(
        " ",
      ),
    );
    await sw.keys.importCertificate(signer, readFileSync(shop.path(`${name}-${signer}.pem`)));
    return shop.path(`${name}-${signer}.pem`);
  }

  beforeAll(async () => {
    const main = { type: "token", ...slot, pin: () => PIN, keys: { signing: key } };
    sw = await open({ allowedAlgs, anchors: shop.root, slots: { main } });
    if (cannotGenerate) return;
    await sw.keys.generate("signing", { type: "RSA-2048" });
    certificate = await certify("signing", HOLDER);
  });
  afterAll(() => sw?.close());

  test("signs bytes, streams and digests under each RSA algorithm", async () => {
    const { publicKey } = new X509Certificate(readFileSync(certificate));
    for (const alg of ["PS256", "RS256", "RS512"]) {
      const signatures = await Promise.all([
        sw.signBytes(message, { alg }),
        sw.signBytes(Readable.from([message]), { alg }),
        sw.signBytes(await sw.digest(message, alg), { alg, precomputedDigest: true }),
      ]);
      expect(
        signatures.map((signature) => verifies(alg, publicKey, signature)),
        alg,
      ).toEqual([true, true, true]);
    }
  });

  test("finds keys by their attributes", async () => {
    const found = await sw.keys.find(
      key.id ? { CKA_ID: Uint8Array.of(2) } : { CKA_LABEL: key.label, CKA_SIGN: true },
    );
    expect(found.map(({ certificate }) => certificate.subject)).toEqual([HOLDER]);
    expect(await sw.keys.find({ CKA_LABEL: "absent" })).toEqual([]);
    await expect(sw.keys.history("signing")).rejects.toThrow("Only the software token");
  });

  test("rejects a wrong and a short PIN, and then takes the right one", async () => {
    expect(await outcome(sw.slots.login("main", { pin: "000000" }))).toBe("pin_incorrect");
    const short = await sw.slots.login("main", { pin: "12" }).catch((error) => error);
    expect(short.code).toBe("pin_incorrect");
    if (cannotGenerate) expect(short.message).toContain("too short");
    await sw.slots.login("main", { pin: PIN });
    expect([sw.slots.status().state, ...piv.cards.map(({ triesLeft }) => triesLeft)]).toEqual([
      "logged_in",
      3,
      3,
    ]);
  });

  test.runIf(cannotGenerate)("says that it cannot generate a key", async () => {
    await expect(sw.keys.generate("new", { type: "RSA-2048" })).rejects.toThrow(cannotGenerate);
  });

  test.skipIf(cannotGenerate)(
    "generates, certifies and deletes an EC key, which only on a TPM can also decrypt",
    async () => {
      const { attributes } = await sw.keys.generate("ec", { type: "P-256" });
      expect(attributes).toMatchObject({ CKA_SIGN: true, CKA_SENSITIVE: true, CKA_EXTRACTABLE: false });
      expect(attributes.CKA_DECRYPT).toBe(name === "tpm2-pkcs11");
      const publicKey = createPublicKey(readFileSync(await certify("ec", "CN=Elliptic")));
      expect(verifies("ES256", publicKey, await sw.signBytes(message, { signer: "ec" }))).toBe(true);
      await sw.keys.delete("ec");
      expect(await outcome(sw.signBytes(message, { signer: "ec" }))).toBe("key_not_found");
    },
  );

  test.skipIf(cannotGenerate)("keeps a key's allowed mechanisms, or makes no key", async () => {
    const options = { type: "P-256", allowedMechanisms: ["CKM_ECDSA"] };
    const making = sw.keys.generate("limited", options);
    if (name === "NSS") await expect(making).rejects.toThrow("Not every token takes allowedMechanisms");
    else {
      expect((await making).attributes.CKA_ALLOWED_MECHANISMS).toEqual([0x1041]);
      await sw.keys.delete("limited");
    }
    expect(await sw.keys.find({ CKA_LABEL: "limited" })).toEqual([]);
  });

  test("init configures the signature key, doctor passes, and OpenSSL accepts what it signs", async () => {
    await sw.close();
    const parameters = slot.driverParameters ? ["--driver-parameters", slot.driverParameters] : [];
    const init = await cli(
      "init",
      "--driver",
      slot.driver,
      ...parameters,
      "--token-label",
      slot.slotMatch.tokenLabel,
      "--pin-from-env",
      "PIN",
    );
    expect(init.output).toMatch(/Signs as +CN=Holder \(Signature\)/);
    const { keys } = JSON.parse(readFileSync(path(name, "sealwright.json"), "utf8")).slots.main;
    expect(Object.keys(keys), init.output).toHaveLength(cannotGenerate ? 2 : 1);
    const doctor = await cli("doctor");
    expect(doctor.status, doctor.output).toBe(0);
    const signature = path(name, "message.p7s");
    expect((await cli("sign", path("message"), "-o", signature)).status).toBe(0);
    const judged = [
      "-binary",
      "-inform",
      "DER",
      "-in",
      signature,
      "-content",
      path("message"),
      "-CAfile",
      "root.pem",
    ];
    shop.openssl("cms", "-verify", ...judged, "-purpose", "any", "-signer", "signer.pem");
    expect(new X509Certificate(readFileSync(shop.path("signer.pem"))).subject).toBe(HOLDER);
  });
});

test("a driver's standard error is shown only when asked for", async () => {
  const env = { ...process.env, ...tpmSlot.driverEnv, TPM2_PKCS11_LOG_LEVEL: "2" };
  const init = (...flags) =>
    runAsync(
      process.execPath,
      [CLI, "init", path("unused"), "--driver", tpmSlot.driver, "--token-label", "absent", ...flags],
      { env },
    );
  expect((await init()).stderr).not.toContain("C_Initialize");
  expect((await init("--driver-stderr")).stderr).toContain("C_Initialize");
});
