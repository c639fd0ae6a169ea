import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { createClient } from "../../src/client.ts";
import * as portable from "../../src/index.ts";
import * as node from "../../src/node.ts";
import { cli, devSetup } from "../support/cli.ts";
import { DOCUMENTS, NFE, nfe, outline, signaturesIn } from "../support/e-invoices.ts";
import { addTenant, base64, startService } from "../support/service.mjs";
import { must, outcome, scratch } from "../support/tools.ts";

// Presets through each way in, and who may allow their SHA-1.

const path = scratch();
const dev = await devSetup(path("dev"));
const cwd = path("bare");
mkdirSync(cwd);
must("openssl", "req -x509 -newkey rsa:2048 -nodes -keyout a.key -out a.pem -subj /CN=A".split(" "), { cwd });
const BATCH = `<enviNFe ${NFE}>${nfe(1)}${nfe(2)}</enviNFe>`;
const files = {
  "nfe.xml": BATCH,
  "two.xml": '<r><a Id="a"/><b Id="b"/></r>',
  "strict.json": '{"allowedAlgs":["RS256"]}',
};
for (const [name, content] of Object.entries(files)) writeFileSync(`${cwd}/${name}`, content);
const read = (name) => readFileSync(`${cwd}/${name}`);
const nfePreset = { preset: "nfe" };

test.each(Object.entries({ node, portable }))(
  "%s: a preset allows its SHA-1 for one call, and never past a list",
  async (_, { openWithKey }) => {
    const key = { privateKey: read("a.key"), chain: read("a.pem") };
    const [free, listed] = [await openWithKey(key), await openWithKey(key, { allowedAlgs: ["RS256"] })];
    const signed = await free.xml.sign(DOCUMENTS.nfe, nfePreset);
    expect(outline(signed).method).toBe("rsa-sha1");
    expect(await outcome(free.xml.verify(signed, nfePreset))).toBe("accepted");
    expect(await outcome(free.xml.verify(signed, { expectedElement: "infNFe" }))).toBe("disallowed_alg");
    expect(await outcome(free.xml.sign("<a/>", { alg: "RS1" }))).toBe("disallowed_alg");
    expect(await outcome(free.xml.sign(DOCUMENTS.saml, { preset: "saml", alg: "RS1" }))).toBe(
      "disallowed_alg",
    );
    await expect(listed.xml.sign(DOCUMENTS.nfe, nfePreset)).rejects.toThrow('Add "RS1" to allowedAlgs.');
    await expect(listed.xml.verify(signed, nfePreset)).rejects.toThrow('add "RS1" to allowedAlgs.');
    await Promise.all([free.close(), listed.close()]);
  },
);

describe("the CLI", () => {
  const sw = (line) => cli(line.split(" "), { cwd });
  const KEY = "--key a.key --chain a.pem";

  test("with no config, the preset is all that it takes", () => {
    expect(sw(`sign nfe.xml --preset nfe ${KEY}`)).toMatchObject({ status: 0, stderr: "" });
    expect(signaturesIn(read("nfe.signed.xml"))).toHaveLength(2);
    const verify = "verify nfe.signed.xml --pin-cert a.pem";
    expect(sw(`${verify} --preset nfe`).status).toBe(0);
    expect(sw(`${verify} --preset nfe --allow-alg RSA1024`).status).toBe(0);
    expect(sw(`${verify} --preset nfe --extract first.xml`).stderr).toContain("2 elements are signed");
    expect(sw(verify).output).toContain("RS1 is weak");
    for (const list of ["--config strict.json", "--allow-alg RS256"]) {
      expect(sw(`${verify} --preset nfe ${list}`).output).toContain('add "RS1" to allowedAlgs');
      expect(sw(`sign nfe.xml -o no.xml --preset nfe ${KEY} ${list}`).output).toContain(
        'Add "RS1" to allowedAlgs',
      );
    }
  });

  test("it names the flag for a document that it knows, and repeats --element-id", () => {
    expect(sw(`sign nfe.xml -o default.xml ${KEY}`).stderr).toContain("set --preset to nfe.");
    expect(sw(`sign two.xml --plain --element-id a --element-id b ${KEY}`).status).toBe(0);
    expect(outline(read("two.signed.xml")).references.map((each) => each[0])).toEqual(["a", "b"]);
  });

  test("a slot's own list and a key's own alg are named too", () => {
    const refusal = (change) => {
      const config = dev.variant((own) => {
        own.allowedAlgs.push("RS1");
        change(own.slots.dev);
      });
      return dev.sw(["sign", `${cwd}/nfe.xml`, "-o", "no.xml", "--preset", "nfe", "--config", config]).output;
    };
    expect(refusal((slot) => Object.assign(slot, { allowedAlgs: ["PS256", "ES256"] }))).toContain(
      `Add "RS1" to the slot's allowedAlgs.`,
    );
    expect(refusal((slot) => Object.assign(slot.keys.signing, { alg: "PS256" }))).toContain(
      "from PS256 to RS1",
    );
  });
});

test("the service signs a batch on a token, and verifies it", async () => {
  const config = dev.variant((own) => own.allowedAlgs.push("RS1"));
  const key = addTenant(config, "acme", "--signer", "dev/signing");
  const service = await startService(config);
  onTestFinished(() => service.stop());
  const client = createClient({ url: service.url, token: key });
  const { envelope, chain } = await client.sign("xades", Buffer.from(BATCH), nfePreset);
  expect(signaturesIn(envelope)).toHaveLength(2);
  await client.allowlist.add({ subject: "ours", certificate: chain[0] });
  expect((await client.verify(envelope, nfePreset)).subject).toBe("ours");
  const padded = Buffer.from(
    Buffer.from(envelope)
      .toString()
      .replace("</enviNFe>", `${nfe(3)}</enviNFe>`),
  );
  expect(await outcome(client.verify(padded, nfePreset))).toBe("partial_coverage");
  expect(await outcome(client.verify(envelope, { preset: "saml" }))).toBe("preset_mismatch");
  const signing = (fields) =>
    service.call("/v1/sign/xades", { key, body: { document: base64(BATCH), ...fields } });
  expect((await signing({ preset: "zatca" })).status).toBe(400);
  expect((await signing({})).json.warnings).toEqual([expect.stringContaining("to nfe.")]);
  const cms = await client.sign("cades", Buffer.from(BATCH), { packaging: "attached" });
  expect(await outcome(client.verify(cms.envelope, nfePreset))).not.toBe("accepted");
});
