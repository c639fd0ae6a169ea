import { createHash, createPublicKey } from "node:crypto";
import { readFileSync } from "node:fs";
import * as jose from "jose";
import { describe, expect, test } from "vitest";
import { PinnedRegistry } from "../../src/node.ts";
import { corpusPath, hasCorpus, manifest } from "../support/corpus.ts";
import { pemOf, testInstance } from "../support/keys.ts";
import { outcome } from "../support/tools.ts";

const keys = { signing: "RSA-2048", ec: "P-256", p384: "P-384", p521: "P-521", ed: "Ed25519" };
const { sw, pki, certificates, reopen } = await testInstance({ keys });
const payload = new TextEncoder().encode('{"amount":"12.50","to":"João"}');
const SIGNERS = {
  PS256: "signing",
  PS384: "signing",
  PS512: "signing",
  RS256: "signing",
  RS384: "signing",
  RS512: "signing",
  ES256: "ec",
  ES384: "p384",
  ES512: "p521",
  EdDSA: "ed",
};

const certify = (key) =>
  pki.issue({ subject: "CN=Partner", spki: new Uint8Array(key.export({ type: "spki", format: "der" })) });
const base64 = (certificate) => Buffer.from(certificate.der).toString("base64");
const thumbprint = (certificate) => createHash("sha256").update(certificate.der).digest("base64url");

async function partner(alg) {
  const { privateKey, publicKey } = await jose.generateKeyPair(alg, { extractable: true });
  const certificate = await certify(createPublicKey(await jose.exportSPKI(publicKey)));
  sw.pins.put(certificate, "partner", { kid: `kid-${alg}` });
  const sign = async (header) => {
    const jws = await new jose.FlattenedSign(payload)
      .setProtectedHeader({ alg, b64: false, crit: ["b64"], ...header })
      .sign(privateKey);
    return `${jws.protected}..${jws.signature}`;
  };
  return { certificate, sign };
}

describe.each(Object.entries(SIGNERS))("%s", (alg, signer) => {
  test("jose accepts ours, detached and attached", async () => {
    const key = await jose.importX509(pemOf(certificates[signer]), alg);
    const [header, empty, signature] = (
      await sw.jws.sign(payload, { alg, signer, extraHeaders: { typ: "payment" } })
    ).split(".");
    const { protectedHeader } = await jose.flattenedVerify({ protected: header, payload, signature }, key);
    expect(empty).toBe("");
    expect(protectedHeader).toMatchObject({ alg, b64: false, crit: ["b64"], typ: "payment" });
    expect(protectedHeader.x5c[0]).toBe(base64(certificates[signer]));
    const attached = await jose.compactVerify(
      await sw.jws.sign(payload, { alg, signer, packaging: "attached" }),
      key,
    );
    expect(new Uint8Array(attached.payload)).toEqual(payload);
  });

  test("we accept jose's, and not over other bytes", async () => {
    const { certificate, sign } = await partner(alg);
    const jws = await sign({ x5c: [base64(certificate)] });
    expect((await sw.jws.verify(jws, payload)).subject).toBe("partner");
    expect(await outcome(sw.jws.verify(jws, payload.subarray(1)))).toBe("signature_invalid");
  });
});

describe("signer hints", async () => {
  const { certificate, sign } = await partner("ES256");
  sw.pins.put(certificate, "partner", { kid: "one" });
  sw.pins.put(certificates.ec, "test", { kid: "other" });
  const [x5c, x5t] = [[base64(certificate)], thumbprint(certificate)];

  test.each([
    [{ kid: "one" }, "accepted"],
    [{ "x5t#S256": x5t }, "accepted"],
    [{ x5c, kid: "one", "x5t#S256": x5t }, "accepted"],
    [{ x5c, kid: "unregistered" }, "accepted"],
    [{ kid: "unregistered" }, "unknown_signer"],
    [{ kid: "other" }, "signature_invalid"],
    [{ x5c, kid: "other" }, "hint_mismatch"],
    [{ x5c, "x5t#S256": thumbprint(certificates.ec) }, "hint_mismatch"],
    [{ kid: "other", "x5t#S256": x5t }, "hint_mismatch"],
    [{ x5c: [base64(certificates.signing)] }, "incompatible_alg"],
    [{ x5c: [base64(certificates.p384)] }, "incompatible_alg"],
    [{}, "missing_required_header"],
  ])("%#: gives %s", async (header, expected) => {
    expect(await outcome(sw.jws.verify(await sign(header), payload))).toBe(expected);
  });

  test("deleting a pin takes effect at once, for every hint", async () => {
    const leaver = await partner("ES384");
    expect(sw.pins.delete(leaver.certificate.spkiSha256.toUpperCase().replace(/..\B/g, "$&:"))).toBe(true);
    for (const header of [
      { kid: "kid-ES384" },
      { x5c: [base64(leaver.certificate)] },
      { "x5t#S256": thumbprint(leaver.certificate) },
    ]) {
      expect(await outcome(sw.jws.verify(await leaver.sign(header), payload))).toBe("unknown_signer");
    }
  });
});

describe("headers", () => {
  const withHeader = (header) =>
    `${Buffer.from(JSON.stringify({ alg: "ES256", kid: "k", ...header })).toString("base64url")}..AAAA`;

  test.each([
    [withHeader({ alg: "none" }), "disallowed_alg"],
    [withHeader({ alg: "HS256" }), "disallowed_alg"],
    [withHeader({ alg: undefined }), "missing_required_header"],
    [withHeader({ b64: false }), "b64_crit_violation"],
    [withHeader({ crit: ["b64"] }), "b64_crit_violation"],
    [withHeader({ b64: false, crit: ["b64", "exp"], exp: 1 }), "malformed_jws"],
    [withHeader({ x5c: ["AAAA"] }), "malformed_jws"],
    [withHeader({ x5c: Array(9).fill(base64(certificates.ec)) }), "limit_exceeded"],
    [withHeader({ padding: "x".repeat(262_144) }), "limit_exceeded"],
    [withHeader({ deep: JSON.parse(`${"[".repeat(513)}${"]".repeat(513)}`) }), "limit_exceeded"],
    [`${withHeader({})}.extra`, "malformed_jws"],
    [`${withHeader({})}=`, "malformed_jws"],
    ["", "malformed_jws"],
  ])("%#: refused", async (jws, code) => expect(await outcome(sw.jws.verify(jws, payload))).toBe(code));

  test("reserved headers cannot be overwritten", async () => {
    expect(await outcome(sw.jws.sign(payload, { extraHeaders: { alg: "none" } }))).toBe("invalid_argument");
  });

  test("an attached payload must be the one that the caller holds", async () => {
    const jws = await sw.jws.sign(payload, { packaging: "attached" });
    expect((await sw.jws.verify(jws)).content).toEqual(payload);
    expect(await outcome(sw.jws.verify(jws, "other"))).toBe("signature_invalid");
    expect(await outcome(sw.jws.verify(jws, ""))).toBe("signature_invalid");
  });
});

test("chainSign attests a verified JWS, and signs nothing for a bad one", async () => {
  const events = [];
  const observed = await reopen({}, { telemetry: { emit: (event) => events.push(event) } });
  const inner = await sw.jws.sign(payload, { signer: "ec" });
  expect(await outcome(observed.jws.chainSign(inner, "other"))).toBe("signature_invalid");
  expect(events.filter(({ name }) => name.includes(".sign."))).toEqual([]);
  const outer = await observed.jws.chainSign(inner, payload);
  expect(JSON.parse(Buffer.from(outer.payload))).toEqual({
    jws: inner,
    certSha256: certificates.ec.sha256,
    subject: "test",
    signedAt: expect.any(String),
  });
  expect((await sw.jws.verify(outer.jws, outer.payload)).signatures[0].alg).toBe("PS256");
  expect(events.at(-1).metadata.signerSubjectId).toBe("test");
});

describe.skipIf(!hasCorpus)("the RFCs' examples", () => {
  const examples = manifest("jws/rfc").map(({ file }) => ({
    file,
    ...JSON.parse(readFileSync(corpusPath(file), "utf8")),
  }));

  async function trusting(jwk) {
    const certificate = await certify(createPublicKey({ key: jwk, format: "jwk" }));
    const registry = new PinnedRegistry();
    registry.put(certificate, "example", { kid: jwk.kid });
    return { certificate, trustPolicy: registry };
  }

  test.each(examples.filter(({ input }) => [input.alg].flat().includes("HS256")))(
    "$file is refused",
    async ({ input, output }) => {
      for (const form of Object.values(output)) {
        const code = await outcome(
          sw.jws.verify(typeof form === "string" ? form : JSON.stringify(form), input.payload),
        );
        expect(code).toMatch(/^(disallowed_alg|b64_crit_violation)$/);
      }
    },
  );

  test.each(examples.filter(({ input }) => input.key.kid && input.key.kty !== "oct"))(
    "$file verifies in each form",
    async ({ input, output }) => {
      const { trustPolicy } = await trusting(input.key);
      for (const form of Object.values(output)) {
        const { content } = await sw.jws.verify(
          typeof form === "string" ? form : JSON.stringify(form),
          undefined,
          { trustPolicy },
        );
        expect(Buffer.from(content).toString()).toBe(input.payload);
      }
    },
  );

  test("RFC 8037's example names no signer, and verifies once an unprotected kid does", async () => {
    const { input, output } = examples.find((example) => example.input.alg === "EdDSA");
    const { trustPolicy } = await trusting({ ...input.key, kid: "ed" });
    expect(await outcome(sw.jws.verify(output.compact, undefined, { trustPolicy }))).toBe(
      "missing_required_header",
    );
    expect(
      (
        await sw.jws.verify(JSON.stringify({ ...output.json_flat, header: { kid: "ed" } }), undefined, {
          trustPolicy,
        })
      ).subject,
    ).toBe("example");
  });
});
