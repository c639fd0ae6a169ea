import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { afterAll, beforeEach, describe, expect, test } from "vitest";
import { loadConfig, nodeSealwrightOf, openNodeParts } from "../../src/adapters/runtime/node/open.ts";
import { closeParts } from "../../src/app/api/open.ts";
import { AttributeSet } from "../../src/domain/rules/token/attribute-set.ts";
import { certificateTemplate } from "../../src/domain/rules/token/templates.ts";
import { createSoftwareToken, loadCertificates, open } from "../../src/node.ts";
import { CLI } from "../support/cli.ts";
import { certificateShop } from "../support/modules/certificates.ts";
import { PIN, softHsm } from "../support/modules/tokens.ts";
import { must, outcome, runAsync, scratch } from "../support/tools.ts";

// Which certificate, algorithm and issuers a key signs with.

const path = scratch();
const shop = certificateShop(path("certificates"));
const read = (name) => readFileSync(shop.path(name));
writeFileSync(path("pin"), PIN);
writeFileSync(path("a.txt"), "a");
const pin = { file: path("pin") };
const slot = { type: "soft_hsm", ...(await softHsm(path("hsm"), ["card"])), pin };
const base = { allowedAlgs: ["PS256", "RS256", "ES256", "ES384", "ES512"], slots: { main: slot } };
await createSoftwareToken(path("keys.token"), { label: "soft", pin: PIN });
const inSoftware = { slots: { main: { type: "software", path: path("keys.token"), pin } } };

const opened = [];
afterAll(() => Promise.all(opened.map(closeParts)));

async function instance(changes = {}, options = {}) {
  const warnings = [];
  const warn = (message) => warnings.push(message);
  const parts = await openNodeParts(await loadConfig({ ...base, ...changes }), { warn, ...options });
  opened.push(parts);
  return { sw: nodeSealwrightOf(parts), parts, warnings };
}

const { sw, parts, warnings } = await instance();
const { sw: soft } = await instance(inSoftware);
beforeEach(() => void warnings.splice(0));

async function importNew(name, options, into = sw, importing = {}) {
  shop.issue(name, options);
  return into.keys.importPkcs12(name, readFileSync(shop.bundle(name)), importing);
}

const report = async (signature) => (await sw.inspect(signature, { payload: "a" })).signatures[0];
const signerOf = async (signer) => (await report(await sw.cms.sign("a", { signer }))).signer.subject;

/** OpenSSL's verdict, knowing only the root. */
function verifyCms(signature) {
  writeFileSync(path("a.p7s"), signature);
  const files = ["-in", path("a.p7s"), "-content", path("a.txt"), "-CAfile", shop.root];
  shop.openssl("cms", "-verify", "-binary", "-inform", "DER", "-purpose", "any", ...files);
}

function cli(changes, ...args) {
  writeFileSync(path("cli.json"), JSON.stringify({ ...base, ...changes }));
  return runAsync(process.execPath, [CLI, ...args, "--config", path("cli.json")]);
}
const naming = (label) => ({ slots: { main: { ...slot, keys: { signing: { label } } } } });

describe("purpose", () => {
  test("the best certificate wins over those that last longer, and an attestation never signs", async () => {
    const attested = { subject: "Device", days: 9000, extensions: ["1.3.6.1.4.1.41482.3.3=DER:050207"] };
    const { id, certificate } = await importNew("shared", attested);
    expect(certificate).toBeNull();
    expect(await outcome(signerOf("shared"))).toBe("cert_not_found");
    const ranks = [
      ["Login", "keyUsage=digitalSignature", "extendedKeyUsage=clientAuth"],
      ["Unrestricted"],
      ["Signature", "keyUsage=digitalSignature"],
      ["Commitment", "keyUsage=nonRepudiation"],
    ];
    for (const [index, [name, ...extensions]] of ranks.entries()) {
      shop.issue(name, { keyOf: "shared", days: 900 - 100 * index, extensions });
      await sw.keys.importCertificate("shared", read(`${name}.pem`));
      expect(await signerOf("shared")).toBe(`CN=${name}`);
    }
    shop.issue("passing", { keyOf: "shared", days: 9000, extensions: ["keyUsage=nonRepudiation"] });
    const passing = certificateTemplate(loadCertificates(read("passing.pem"))[0], {
      CKA_ID: Buffer.from(id, "hex"),
    });
    await parts.keyring
      .slot()
      .use((session) => session.create(passing.with(new AttributeSet({ CKA_TOKEN: false }))));
    parts.keyring.forgetKeys();
    expect(await signerOf("shared")).toBe("CN=Commitment");
    const { sw: later } = await instance(
      {},
      { clock: { now: () => new Date(Date.now() + 650 * 86_400_000) } },
    );
    expect((await later.keys.find({ CKA_LABEL: "shared" }))[0].certificate.subject).toBe("CN=Signature");
  });

  test("an encryption key is warned of when it is named, and init leaves it out", async () => {
    expect((await importNew("secrets", { extensions: ["keyUsage=keyAgreement"] })).purpose).toBe("other");
    const heard = [];
    for (const onWarning of [undefined, undefined, (message) => heard.push(message)])
      await sw.signBytes("a", { signer: "secrets", onWarning });
    for (const said of [warnings, heard]) expect(said).toEqual([expect.stringContaining("key usage")]);
    expect((await cli(naming("secrets"), "doctor")).stdout).toMatch(
      /^! Certificate main.signing: .*key usage/m,
    );
    const init = ["init", path("new"), "--driver", slot.driver, "--pin-from-env", "PIN", "--json"];
    const { stdout } = must(process.execPath, [CLI, ...init], {
      env: { ...process.env, ...slot.driverEnv, PIN },
    });
    expect(JSON.parse(stdout)).toMatchObject({
      keys: ["main/signing"],
      signsAs: { subject: "CN=Commitment" },
      skipped: ["secrets"],
    });
  });
});

describe("algorithms", () => {
  test("a token without PSS signs as RS256, and says so when asked for more", async () => {
    const plain = await softHsm(path("plain"), ["plain"], "slots.mechanisms = CKM_RSA_PKCS");
    const slots = { main: { ...slot, ...plain } };
    const { sw: limited } = await instance({ slots });
    await importNew("signing", { key: "rsa" }, limited);
    expect((await report(await limited.cms.sign("a"))).alg).toBe("RS256");
    await expect(limited.cms.sign("a", { alg: "PS256" })).rejects.toThrow("Use RS256.");
    const { sw: strict } = await instance({ slots, allowedAlgs: ["PS256"] });
    await expect(strict.cms.sign("a")).rejects.toThrow("Add RS256 to allowedAlgs.");
  });

  test.each([
    ["SoftHSM", sw],
    ["the software token", soft],
  ])("on %s, a key's allowed mechanisms decide", async (_name, on) => {
    await importNew("pkcs1", { key: "rsa" }, on, { allowedMechanisms: ["CKM_SHA256_RSA_PKCS"] });
    const signature = await on.cms.sign("a", { signer: "pkcs1" });
    verifyCms(signature);
    expect((await report(signature)).alg).toBe("RS256");
    await expect(on.signBytes("a", { signer: "pkcs1", alg: "PS256" })).rejects.toThrow("Use RS256.");
    await on.keys.generate("pss", { type: "RSA-2048", allowedMechanisms: ["CKM_RSA_PKCS_PSS"] });
    writeFileSync(shop.path("pss.csr"), await on.keys.csr("pss", { subject: "CN=PSS" }));
    expect(shop.openssl("req", "-verify", "-noout", "-text", "-in", "pss.csr").output).toMatch(
      /rsassaPss.*verify OK/s,
    );
    for (const allowedMechanisms of [[], ["CKM_RSA"], "CKM_ECDSA"])
      expect(await outcome(on.keys.generate("odd", { type: "P-256", allowedMechanisms }))).toBe(
        "invalid_argument",
      );
  });

  test.each([
    ["secp256k1", "ES256"],
    ["brainpoolP256r1", "ES256"],
    ["brainpoolP320r1", "ES384"],
    ["brainpoolP512r1", "ES512"],
  ])("%s signs as %s, but no JWS", async (curve, alg) => {
    for (const on of [sw, soft]) {
      const { signer } = await importNew(curve, { key: curve }, on);
      const signature = await on.cms.sign("a", { signer });
      verifyCms(signature);
      expect(await report(signature)).toMatchObject({ alg, intact: true });
      writeFileSync(path("a.xml"), await on.xml.sign("<a/>", { signer }));
      must("xmlsec1", [
        "--verify",
        "--trusted-pem",
        shop.root,
        "--id-attr:Id",
        "SignedProperties",
        path("a.xml"),
      ]);
      expect(await outcome(on.jws.sign("a", { signer }))).toBe("incompatible_alg");
    }
  });

  test("a secp256k1 key can be generated, and is in a JWS only as a registered ES256K", async () => {
    for (const on of [sw, soft])
      expect((await on.keys.generate("k1", { type: "secp256k1" })).type).toBe("EC secp256k1");
    const { sw: registered } = await instance({
      algorithms: [{ name: "ES256K", scheme: { family: "ecdsa", hash: "sha256" }, curves: ["secp256k1"] }],
      allowedAlgs: ["ES256K", "ES256"],
      trustPolicy: { type: "pinned", pins: [{ certificate: shop.path("secp256k1.pem"), subject: "k1" }] },
      ...inSoftware,
    });
    const signer = "secp256k1";
    const jws = await registered.jws.sign("a", { signer });
    expect((await registered.jws.verify(jws, "a")).header.alg).toBe("ES256K");
    const header = Buffer.from(
      Buffer.from(jws.split(".")[0], "base64url").toString().replace("ES256K", "ES256"),
    ).toString("base64url");
    const value = await registered.signBytes(`${header}.a`, { signer, encodingContext: "jose" });
    expect(
      await outcome(registered.jws.verify(`${header}..${Buffer.from(value).toString("base64url")}`, "a")),
    ).toBe("incompatible_alg");
  });

  test("the software token keeps each version of a key's attributes", async () => {
    await soft.keys.generate("first", { type: "P-256" });
    await soft.keys.set("first", { CKA_LABEL: "second", CKA_SIGN: false });
    const reopened = await open({ ...base, ...inSoftware });
    expect(await reopened.keys.history("second")).toMatchObject([
      { version: 1, attributes: { CKA_LABEL: "first", CKA_SIGN: true } },
      { version: 2, attributes: { CKA_LABEL: "second", CKA_SIGN: false } },
    ]);
    expect(await reopened.keys.find({ CKA_SIGN: false })).toMatchObject([{ label: "second" }]);
    expect(await outcome(reopened.keys.find({ CKA_CLASS: 1 }))).toBe("invalid_argument");
    expect(await outcome(reopened.keys.find({ CKA_LABLE: "second" }))).toBe("pkcs11_error");
    await reopened.close();
  });
});

describe("a lone leaf", async () => {
  const served = new Map();
  const asked = [];
  const server = createServer(({ url }, response) => {
    asked.push(url);
    response.writeHead(served.has(url) ? 200 : 404).end(served.get(url));
  });
  await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
  afterAll(() => void server.close());
  const at = (name) => [
    `authorityInfoAccess=caIssuers;URI:http://127.0.0.1:${server.address().port}/${name}`,
  ];
  shop.issueCa("upper");
  shop.issueCa("lower", { issuer: "upper", extensions: at("upper") });
  shop.issueCa("impostor", { subject: "lower" });
  shop.issue("not-a-ca", { subject: "lower", keyOf: "lower", issuer: "upper" });
  shop.openssl("x509", "-in", "lower.pem", "-outform", "DER", "-out", "lower.cer");
  shop.openssl(
    ..."crl2pkcs7 -nocrl -certfile impostor.pem -certfile upper.pem -outform DER -out upper.p7c".split(" "),
  );
  const signer = "leaf";
  beforeEach(async () => {
    if ((await soft.keys.find({ CKA_LABEL: signer })).length === 0)
      await importNew(signer, { issuer: "lower", extensions: at("lower") }, soft);
    served.set("/lower", read("lower.cer")).set("/upper", read("upper.p7c"));
    asked.length = 0;
  });
  const issuersIn = async (signature) => (await report(signature)).chain.map(({ subject }) => subject);

  test("gets its issuers once, however many signatures and logins", async () => {
    const { sw, warnings } = await instance(inSoftware);
    const signatures = await Promise.all([1, 2, 3].map(() => sw.cms.sign("a", { signer })));
    await sw.slots.logout();
    for (const signature of [...signatures, await sw.cms.sign("a", { signer })]) verifyCms(signature);
    expect(await issuersIn(signatures[0])).toEqual(["CN=lower", "CN=upper"]);
    expect([asked, warnings]).toEqual([["/lower", "/upper"], []]);
  });

  test.each([
    ["another CA of that name", () => read("impostor.pem"), "did not give a valid certificate"],
    ["a certificate that is no CA's", () => read("not-a-ca.pem"), "did not give a valid certificate"],
    ["a web page", () => "<html>Log in</html>", "it sent no certificate"],
    ["too much", () => Buffer.alloc(2 << 20), "larger than"],
  ])(
    "takes nothing from an address that serves %s, warns, and later tries again",
    async (_what, body, why) => {
      served.set("/lower", body());
      let now = Date.now();
      const { sw, warnings } = await instance(inSoftware, { clock: { now: () => new Date(now) } });
      for (const _ of [1, 2]) expect(await issuersIn(await sw.cms.sign("a", { signer }))).toEqual([]);
      expect([asked, warnings]).toEqual([["/lower"], [expect.stringContaining(why)]]);
      served.set("/lower", read("lower.cer"));
      now += 301_000;
      verifyCms(await sw.cms.sign("a", { signer }));
    },
  );

  test("nothing is fetched when that is off, when the anchors have it, or for a stranger", async () => {
    const off = await instance({ ...inSoftware, fetchIssuers: false });
    const lone = await off.sw.cms.sign("a", { signer });
    expect(off.warnings).toEqual([expect.stringContaining('"lower" is missing, and fetchIssuers is off')]);
    const anchored = await instance({
      ...inSoftware,
      anchors: ["lower", "upper", "root"].map((name) => shop.path(`${name}.pem`)),
    });
    verifyCms(await anchored.sw.cms.sign("a", { signer }));
    await soft.signBytes("a", { signer });
    await soft.inspect(lone, { payload: "a" });
    await outcome(soft.cms.verify(lone, { payload: "a" }));
    await soft.cms.prepare("a", { chain: read("leaf.pem") });
    expect([asked, anchored.warnings]).toEqual([[], []]);
  });

  test("sign and doctor say when it stays incomplete", async () => {
    served.delete("/lower");
    const config = { slots: { main: { ...inSoftware.slots.main, keys: { signing: { label: signer } } } } };
    expect((await cli(config, "sign", path("a.txt"), "-o", path("cli.p7s"))).stderr).toMatch(
      /is incomplete.*HTTP 404/,
    );
    expect((await cli(config, "doctor")).stdout).toMatch(/^! Chain main.signing: .*"lower" is missing/m);
  });
});
