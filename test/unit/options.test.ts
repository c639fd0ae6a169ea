import { describe, expect, it } from "vitest";
import { createClient } from "../../src/client.ts";
import { expressJws, fastifyJws, honoJws, signingFetch, withJws } from "../../src/http.ts";
import { validatePath } from "../../src/node.ts";
import { testInstance } from "../support/keys.ts";
import { buildPdf } from "../support/pdf.ts";

const warnings = [];
const { sw, reopen } = await testInstance({ options: { warn: (message) => warnings.push(message) } });
const signed = await sw.pdf.sign(buildPdf());
const CHAIN = { chain: new Uint8Array(0) };
const calls = {
  "pdf.sign": (options) => sw.pdf.sign(buildPdf(), options),
  "pdf.verify": (options) => sw.pdf.verify(signed, options),
  "pdf.extend": (options) => sw.pdf.extend(signed, { baseline: "t", ...options }),
  "pdf.prepare": (options) => sw.pdf.prepare(signed, { ...CHAIN, ...options }),
  "xml.sign": (options) => sw.xml.sign("<a/>", options),
  "jws.sign": (options) => sw.jws.sign("a", options),
  inspect: (options) => sw.inspect(signed, options),
  signBytes: (options) => sw.signBytes("a", options),
  signedRevision: (options) => sw.pdf.signedRevision(signed, 0, options),
  "keys.generate": (options) => sw.keys.generate("test/new", options),
  "audit.verify": (options) => sw.audit.verify(options),
  "trust.update": (options) => sw.trust.update(options),
  "slots.login": (options) => sw.slots.login("test", options),
  open: (options) => reopen({}, options),
  validatePath: (options) => validatePath({ leaf: signed, anchors: [], ...options }),
  expressJws: async (options) => expressJws(sw, options),
  fastifyJws: async (options) => fastifyJws(sw, options),
  honoJws: async (options) => honoJws(sw, options),
  withJws: async (options) => withJws(sw, () => new Response(), options),
  signingFetch: async (options) => signingFetch(sw, options),
  createClient: async (options) => createClient({ url: "http://127.0.0.1", token: "t", ...options }),
};

describe("an option that is meant for a real one", () => {
  it.each([
    ["pdf.verify", { expectSubject: "else" }, "expectedSubject"],
    ["pdf.verify", { expected_subject: "else" }, "expectedSubject"],
    ["pdf.verify", { "expect-subject": "else" }, "expectedSubject"],
    ["pdf.verify", { trust_policy: {} }, "trustPolicy"],
    ["pdf.verify", { allowchanges: "none" }, "allowChanges"],
    ["pdf.sign", { basline: "lta" }, "baseline"],
    ["pdf.sign", { Certify: 1 }, "certify"],
    ["pdf.sign", { lable: "x" }, "label"],
    ["pdf.sign", { contact: "x" }, "contactInfo"],
    ["pdf.sign", { page: 2 }, "appearance.page"],
    ["pdf.sign", { appearance: { pgae: 2 } }, "appearance.page"],
    ["pdf.sign", { tsaUrl: "http://127.0.0.1" }, "tsa.url"],
    ["pdf.sign", { tsa_timeout: 5 }, "tsa.timeout"],
    ["pdf.sign", { module: "a.so" }, "driver"],
    ["jws.sign", { x5c: [] }, "chain"],
    ["xml.sign", { elementID: "a" }, "elementId"],
    ["pdf.extend", { jurisdicton: "eu" }, "jurisdiction"],
    ["pdf.prepare", { algorithm: "RS256" }, "alg"],
    ["inspect", { onlin: true }, "online"],
    ["signBytes", { singer: "ec" }, "signer"],
    ["inspect", { anchors: [] }, "ca"],
    ["signedRevision", { pasword: "a" }, "password"],
    ["keys.generate", { algorithm: "P-256" }, "type"],
    ["audit.verify", { expected_head: "00" }, "expectedHead"],
    ["trust.update", { sha265: "00" }, "sha256"],
    ["slots.login", { PIN: "1" }, "pin"],
    ["open", { lasy: true }, "lazy"],
    ["validatePath", { crl: [] }, "crls"],
    ["expressJws", { expectSubject: "a" }, "expectedSubject"],
    ["fastifyJws", { onfailure: 403 }, "onFailure"],
    ["honoJws", { max_body_bytes: 1 }, "maxBodyBytes"],
    ["withJws", { trustpolicy: {} }, "trustPolicy"],
    ["signingFetch", { singer: "ec" }, "signer"],
    ["createClient", { fecth: fetch }, "fetch"],
  ])("%s refuses %j, and names %s", async (call, options, meant) => {
    await expect(calls[call](options)).rejects.toMatchObject({
      code: "invalid_argument",
      message: expect.stringContaining(meant),
    });
  });
});

it.each([
  ["pdf.verify", { expectedSubject: null }],
  ["pdf.verify", { allowUnsignedChanges: "false" }],
  ["pdf.sign", { packaging: "detached" }],
  ["pdf.sign", { lock: { fields: ["a"] } }],
  ["pdf.sign", { policy: { id: "1.2.3" } }],
  ["xml.sign", { includeChain: "no" }],
  ["pdf.sign", { signal: {} }],
  ["expressJws", { maxBodyBytes: "1mb" }],
  ["expressJws", { onFailure: 200 }],
])("%s refuses the value in %j", async (call, options) => {
  await expect(calls[call](options)).rejects.toMatchObject({ code: "invalid_argument" });
});

it("takes choices and algorithms in any case, and null for an option left out", async () => {
  const { signatures } = await sw.pdf.verify(
    await calls["pdf.sign"]({ baseline: "T", alg: "rs256", appearance: null }),
  );
  expect(signatures[0]).toMatchObject({ baseline: "t", alg: "RS256" });
});

it("warns once of a caller's own key, and goes on", async () => {
  warnings.length = 0;
  for (let i = 0; i < 3; i++) await calls["pdf.verify"]({ requestId: "secret-value" });
  expect(warnings).toEqual([expect.stringMatching(/`requestId`/)]);
  expect(warnings[0]).not.toContain("secret-value");
});

it("names the call, where an option is the format's but another call's", async () => {
  const heard = [];
  await sw.inspect("<a/>", { preset: "nfe", onWarning: (message) => heard.push(message) });
  expect(heard).toEqual([expect.stringContaining("`preset` is not an option of inspect")]);
});

it("warns of an option that belongs to another format, each time for a call that listens", async () => {
  const heard = [];
  for (let i = 0; i < 2; i++)
    await calls["xml.sign"]({ label: "Approved", onWarning: (message) => heard.push(message) });
  expect(heard).toEqual(new Array(2).fill(expect.stringMatching(/`label` does not apply to xades/)));
});
