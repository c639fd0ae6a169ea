import { X509Certificate } from "node:crypto";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { open } from "../../src/node.ts";
import { certificateShop } from "../support/modules/certificates.ts";
import { PIN, softHsm } from "../support/modules/tokens.ts";
import { codesOf, hostSetup } from "../support/web-host.ts";

// One driver with two tokens, as an ID card with two PINs shows.

const { path, backend, start, request } = await hostSetup();
const shop = certificateShop(path("certificates"));
const { driver, driverEnv } = await softHsm(path("card"), ["first", "second"]);
const slot = { type: "token", driver, driverEnv };
const allowedAlgs = ["ES256"];
for (const [name, tokenLabel, usage] of [
  ["Login", "first", "digitalSignature"],
  ["Secrets", "first", "keyAgreement"],
  ["Signature", "second", "nonRepudiation"],
]) {
  const sw = await open({
    allowedAlgs,
    slots: { card: { ...slot, slotMatch: { tokenLabel }, pin: () => PIN } },
  });
  shop.issue(name, { extensions: [`keyUsage=${usage}`] });
  await sw.keys.importPkcs12(name, readFileSync(shop.bundle(name)));
  await sw.keys.importCertificate(
    name,
    [`${name}.pem`, "root.pem"].map((file) => readFileSync(shop.path(file))),
  );
  await sw.close();
}

const certificate = (name) => new X509Certificate(readFileSync(shop.path(`${name}.pem`)));
const grade = (cert) => ({ ...request({ objectGroups: [backend.inline({ grade: "A" })] }), cert });
const named = (name) => grade({ certId: certificate(name).fingerprint256 });
const stored = { pin: { env: "CARD_PIN" } };
let hosts = 0;

function host(changes, { pin = PIN, args } = {}) {
  const config = path(`host-${++hosts}.json`);
  writeFileSync(config, JSON.stringify({ allowedAlgs, slots: { card: { ...slot, ...changes } } }));
  return start({ config, args, env: { CARD_PIN: pin } });
}

describe("every token of a driver", () => {
  test("is searched, unless the slot names one", async () => {
    const any = host(stored);
    for (const name of ["Login", "Signature"]) expect((await any.ask(named(name))).status).toBe("ok");
    const one = host({ ...stored, slotMatch: { tokenLabel: "first" } });
    expect(codesOf(await one.ask(named("Signature")))).toEqual(["CERT_NOT_FOUND"]);
  });

  test("offers its signing certificates when the page names none, and only to a person", async () => {
    const attended = host({ pin: "prompt" });
    const say = (message) => attended.ask({ sealwright: 1, ...message });
    expect(codesOf(await attended.ask(grade(undefined)))).toEqual(["BAD_REQUEST"]);
    const { choices } = await say({ type: "sign", origin: "https://example.edu", request: grade(undefined) });
    expect(choices.map(({ certificate, token }) => [certificate.name, token])).toEqual([
      ["Signature", "second"],
      ["Login", "first"],
    ]);
    for (const choice of [undefined, 2, "length"])
      expect(await say({ type: "confirm", pin: PIN, choice })).toMatchObject({ type: "question" });
    const again = await say({ type: "confirm", pin: "000000", choice: 1 });
    expect([again.question.token, again.choices.map(({ wrongPin }) => wrongPin)]).toEqual([
      "first",
      [false, true],
    ]);
    let message = await say({ type: "confirm", pin: PIN, choice: 1 });
    while (message.type !== "part") message = await attended.next();
    expect(JSON.parse(message.text)).toMatchObject({
      status: "ok",
      cert: { subject: "CN=Login", certificate: certificate("Login").raw.toString("base64") },
    });
    expect(message.text).not.toContain("Signature");
  });

  test("gets one try of a stored PIN, which may be another's", async () => {
    const attempt = async () =>
      (await host(stored, { pin: "000000" }).ask(named("Signature"))).errors[0].message;
    expect([await attempt(), await attempt()]).toEqual([
      expect.stringContaining("pin_incorrect"),
      expect.stringContaining("pin_required"),
    ]);
    expect((await host(stored).ask(named("Login"))).status).toBe("ok");
  });
});

describe("the local log", () => {
  test("says what failed for whom, and holds no secret", async () => {
    const log = path("own.log");
    writeFileSync(log, "x".repeat(2 << 20));
    const sent = { ...named("Login"), correlationId: "trace\n7", objectGroups: [backend.remote(["absent"])] };
    sent.objectGroups[0].downloadUrl += "?key=url-secret";
    sent.objectGroups[0].downloadHeaders = { Authorization: "Bearer header-secret" };
    await host(stored, { args: ["--log", log] }).ask(sent);
    const text = readFileSync(log, "utf8");
    expect(
      text
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line)),
    ).toMatchObject([
      {
        event: "failure",
        requestId: sent.requestId,
        correlationId: expect.stringMatching(/^trace.+7$/),
        objectId: "absent",
        code: "DOWNLOAD_FAILED",
      },
      { event: "response", status: "error", uploaded: 0, errors: 1 },
    ]);
    expect(text).not.toMatch(new RegExp(`secret|${PIN}|https:|${sent.metadata.batchId}`));
    expect([statSync(log).mode & 0o777, statSync(`${log}.1`).size]).toEqual([0o600, 2 << 20]);
    expect(readFileSync(path("host.log"), "utf8")).toContain("may be another token's");
  });

  test("stops no signature when it cannot be written", async () => {
    const unlogged = host(stored, { args: ["--log", path("absent", "host.log")] });
    expect((await unlogged.ask(named("Login"))).status).toBe("ok");
    await unlogged.end();
    expect(unlogged.log()).toContain("Cannot write");
  });
});
