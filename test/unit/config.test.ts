import { createHash } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { loadCertificates, open } from "../../src/node.ts";
import { pemOf, testInstance } from "../support/keys.ts";
import { must, outcome, scratch } from "../support/tools.ts";

const path = scratch();
const driver = path("driver.so");
writeFileSync(driver, "not a module");
const { sw, reopen, certificates, pki } = await testInstance({ keys: { signing: "P-256" } });

const slot = { type: "hsm", driver, pin: { env: "PIN" }, lazy: true };
const withSlot = (changes, more) => ({ slots: { a: { ...slot, ...changes } }, ...more });
const ca = { type: "ca", caBundle: pki.ca, allow: [], development: true };

test.each([
  ["1", { allowedAlgs: [] }, "allowedAlgs"],
  ["2", { allowedAlgs: ["PS256", "none"] }, "allowedAlgs.1"],
  ["3", withSlot({}, { defaultSlot: "b" }), "defaultSlot"],
  ["3, with no default among two", { slots: { a: slot, b: slot } }, "defaultSlot"],
  ["4", withSlot({ type: "token", pin: undefined }), "slots.a.pin"],
  ["5", withSlot({ type: "cloud_hsm" }), "slots.a.pin"],
  ["6", withSlot({ driver: path("absent.so") }), "slots.a.driver", "driver_not_found"],
  [
    "7",
    withSlot({}, { driverPins: { [driver]: "0".repeat(64) } }),
    `driverPins.${driver}`,
    "driver_pin_mismatch",
  ],
  ["8", withSlot({ keys: { k: {} } }), "slots.a.keys.k"],
  ["9", withSlot({ keys: { k: { label: "k", certLabel: "c", certId: "01" } } }), "slots.a.keys.k"],
  ["10", withSlot({ allowedAlgs: ["ES256"] }), "slots.a.allowedAlgs"],
  [
    "11",
    {
      defaultSlot: "a",
      slots: { a: { ...slot, driverConfig: "1.yaml" }, b: { ...slot, driverConfig: "2.yaml" } },
    },
    "slots.b.driverConfig",
  ],
  ["a pool on a token", withSlot({ type: "token", sessionPoolSize: 2 }), "slots.a.sessionPoolSize"],
  ["an unknown key", withSlot({ slot_match: {} }), "slots.a.slot_match"],
  ["an unknown type", withSlot({ type: "usb" }), "slots.a.type"],
  ["a key's alg off the list", withSlot({ keys: { k: { label: "k", alg: "ES256" } } }), "slots.a.keys.k.alg"],
  ["a negative skew", { maxClockSkew: -1 }, "maxClockSkew"],
  ["an unknown limit", { limits: { pages: 1 } }, "limits.pages"],
  ["a later version", { version: 2 }, "version"],
  [
    "a short pin",
    { trustPolicy: { type: "pinned", pins: [{ spkiSha256: "ab", subject: "s" }] } },
    "trustPolicy.pins.0.spkiSha256",
  ],
  ["allow-all by name", { trustPolicy: { type: "allow" } }, "trustPolicy.type"],
  ["a CA without revocation", { trustPolicy: { ...ca, development: undefined } }, "trustPolicy.revocation"],
  [
    "a partial wildcard",
    { trustPolicy: { ...ca, allow: [{ dnMatch: "CN=Acme*,O=A", subject: "s" }] } },
    "trustPolicy.allow.0.dnMatch",
  ],
  [
    "a bare wildcard",
    { trustPolicy: { ...ca, allow: [{ dnMatch: "CN=*", subject: "s" }] } },
    "trustPolicy.allow.0.dnMatch",
  ],
  ["missing anchors", { tsa: { url: "http://127.0.0.1", anchors: path("absent.pem") } }, "tsa.anchors"],
])("rule %s names its key", async (_rule, config, where, code = "invalid_config") => {
  const error = await open(config).catch((thrown) => thrown);
  expect([error.code, error.path.join(".")]).toEqual([code, where]);
  expect(error.message.startsWith(`${where}: `)).toBe(true);
});

test("a PIN written into the config is refused, and not repeated", async () => {
  writeFileSync(path("broken.json"), '{"slots": {"a": {"pin": s3cret}}}');
  for (const config of [withSlot({ pin: "s3cret" }), path("broken.json")]) {
    const error = await open(config).catch((thrown) => thrown);
    expect(error.code).toBe("invalid_config");
    expect(JSON.stringify([error.message, error.details, error.cause])).not.toContain("s3cret");
  }
});

test("a matching driver pin, in any spelling, lets loading go ahead", async () => {
  const pin = createHash("sha256").update("not a module").digest("hex").toUpperCase().replace(/..\B/g, "$&:");
  const pinned = await open(withSlot({}, { driverPins: { [driver]: pin } }));
  expect(await outcome(pinned.signBytes("a"))).toBe("driver_load_failed");
  writeFileSync(driver, "swapped after boot");
  expect(await outcome(pinned.signBytes("a"))).toBe("driver_pin_mismatch");
  await pinned.close();
});

test("the config is frozen, and a copy of what was given", async () => {
  const allowedAlgs = ["ES256"];
  const frozen = await reopen({ allowedAlgs });
  allowedAlgs.push("PS256");
  expect(frozen.config.allowedAlgs).toEqual(["ES256"]);
  expect(() => frozen.config.allowedAlgs.push("RS1")).toThrow(TypeError);
  expect(Object.isFrozen(frozen.config.slots.test.keys.signing)).toBe(true);
});

test("a verify-only deployment verifies, and says why it cannot sign", async () => {
  const verifier = await open({ allowedAlgs: ["ES256"], trustPolicy: sw.config.trustPolicy });
  expect((await verifier.jws.verify(await sw.jws.sign("a"), "a")).subject).toBe("test");
  expect(await outcome(verifier.jws.sign("a"))).toBe("no_signing_slot");
  expect(await outcome(sw.jws.sign("a", { signer: "other/signing" }))).toBe("slot_not_found");
});

describe("files as they are really saved", () => {
  const crlf = (text) => text.replaceAll("\n", "\r\n");
  const savings = {
    "with a BOM and CRLF": (text) => `\ufeff${crlf(text)}`,
    "as UTF-16LE": (text) => Buffer.from(`\ufeff${crlf(text)}`, "utf16le"),
    "as UTF-16BE without a BOM": (text) => Buffer.from(text, "utf16le").swap16(),
    "in Latin-1": (text) => Buffer.from(text, "latin1"),
  };

  test.each(Object.entries(savings))("%s, with paths relative to the config", async (name, save) => {
    mkdirSync(path(name));
    const config = {
      allowedAlgs: ["ES256"],
      trustPolicy: { type: "pinned", pins: [{ certificate: "partner.pem", subject: "João" }] },
    };
    writeFileSync(path(name, "partner.pem"), save(`subject=CN = Partner\n${pemOf(certificates.signing)}`));
    writeFileSync(path(name, "sealwright.json"), save(JSON.stringify(config, null, 2)));
    expect(
      (await (await open(path(name, "sealwright.json"))).jws.verify(await sw.jws.sign("a"), "a")).subject,
    ).toBe("João");
  });

  test("certificates as PEM, DER, base64 and PKCS#7", () => {
    const { der, sha256 } = certificates.signing;
    writeFileSync(path("chain.pem"), pemOf(certificates.signing) + pki.ca);
    const pkcs7 = (form) =>
      must("openssl", ["crl2pkcs7", "-nocrl", "-certfile", path("chain.pem"), "-outform", form], {
        encoding: "buffer",
      }).stdout;
    const trusted = must("openssl", [
      "x509",
      "-in",
      path("chain.pem"),
      "-addtrust",
      "emailProtection",
    ]).stdout;
    for (const form of [der, Buffer.from(der).toString("base64"), trusted])
      expect(loadCertificates(form).map((one) => one.sha256)).toEqual([sha256]);
    for (const form of [pkcs7("DER"), pkcs7("PEM")]) expect(loadCertificates(form)).toHaveLength(2);
    expect(() => loadCertificates("hello")).toThrow("No certificate");
  });
});
