import { readFileSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../src/domain/basics/limits.ts";
import { parseDer } from "../../src/domain/encodings/der/node.ts";
import { ia5String, octetString, oid, sequence } from "../../src/domain/encodings/der/write.ts";
import { claimedPolicy } from "../../src/domain/formats/cms/claims.ts";
import { parseSignedData } from "../../src/domain/pki/cms/signed-data.ts";
import { loadCertificates } from "../../src/node.ts";
import { allowAll } from "../../src/testing.ts";
import { testInstance } from "../support/keys.ts";
import { must, outcome, run, scratch } from "../support/tools.ts";

const path = scratch();
const keys = { signing: "RSA-2048", ec: "P-256", p384: "P-384", p521: "P-521", ed: "Ed25519" };
const { sw, pki, reopen } = await testInstance({ keys });
const payload = new TextEncoder().encode("Pay 12,50 € to João\r\n");
const openssl = (line, ...more) => must("openssl", [...line.split(" "), ...more], { cwd: path() });
writeFileSync(path("ca.pem"), pki.ca);
writeFileSync(path("payload"), payload);

function opensslAccepts(signature, detached) {
  writeFileSync(path("signature"), signature);
  const line = `cms -verify -cades -binary -inform DER -in signature -CAfile ca.pem -out out${detached ? " -content payload" : ""}`;
  const { output } = run("openssl", line.split(" "), { cwd: path() });
  expect(output).toContain("CAdES Verification successful");
  expect(new Uint8Array(readFileSync(path("out")))).toEqual(payload);
}

describe("what we write", () => {
  const signers = {
    PS256: "signing",
    PS384: "signing",
    PS512: "signing",
    RS256: "signing",
    RS384: "signing",
    RS512: "signing",
    ES256: "ec",
    ES384: "p384",
    ES512: "p521",
  };

  test.each(Object.entries(signers))("openssl accepts %s", async (alg, signer) => {
    opensslAccepts(await sw.cms.sign(payload, { alg, signer }), true);
  });

  test.each(
    ["b", "t", "lt", "lta"].flatMap((baseline) => [
      [baseline, "attached"],
      [baseline, "detached"],
    ]),
  )("openssl accepts %s, %s", async (baseline, packaging) => {
    const signature = await sw.cms.sign(payload, {
      baseline,
      packaging,
      commitment: "approval",
      role: "Treasurer",
    });
    opensslAccepts(signature, packaging === "detached");
    const { signatures, content } = await sw.cms.verify(signature, { payload });
    expect(signatures).toMatchObject([{ baseline, commitment: "approval", subject: "test" }]);
    expect(content).toEqual(packaging === "attached" ? payload : undefined);
  });

  test("EdDSA signs the attributes themselves, under SHA-512 (RFC 8419)", async () => {
    const signature = await sw.cms.sign(payload, { signer: "ed" });
    const {
      signers: [signer],
      certificates,
    } = parseSignedData(signature, DEFAULT_LIMITS);
    writeFileSync(path("attributes"), Uint8Array.of(0x31, ...signer.signedAttributesRaw.subarray(1)));
    writeFileSync(path("value"), signer.signature);
    writeFileSync(
      path("ed.der"),
      certificates.find((der) => signer.identifies(loadCertificates(der)[0])),
    );
    expect(
      openssl("pkeyutl -verify -certin -keyform DER -inkey ed.der -rawin -in attributes -sigfile value")
        .stdout,
    ).toContain("Successfully");
    expect((await sw.cms.verify(signature, { payload })).signatures[0].alg).toBe("EdDSA");
  });

  test.each(["attached", "detached"])(
    "co-signing keeps an archived %s signature valid",
    async (packaging) => {
      const first = await sw.cms.sign(payload, { packaging, baseline: "lta" });
      const both = await sw.cms.sign(first, { cosign: true, signer: "p384", payload });
      opensslAccepts(both, packaging === "detached");
      expect((await sw.cms.verify(both, { payload })).signatures.map(({ baseline }) => baseline)).toEqual([
        "lta",
        "b",
      ]);
      expect(await outcome(sw.cms.sign(first, { cosign: true, payload: "other" }))).toBe(
        packaging === "detached" ? "message_digest_mismatch" : "accepted",
      );
    },
  );

  test("two phases, with a key that only openssl holds", async () => {
    openssl(
      "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout remote.key -out remote.pem -subj /CN=Remote",
    );
    const { digest, state } = await sw.cms.prepare(payload, {
      chain: readFileSync(path("remote.pem")),
      packaging: "attached",
    });
    writeFileSync(path("digest"), digest);
    openssl("pkeyutl -sign -inkey remote.key -in digest -out remote.sig");
    const [value, other] = [readFileSync(path("remote.sig")), await reopen()];
    expect(
      (await other.cms.verify(await other.cms.assemble(payload, state, value), { trustPolicy: allowAll() }))
        .subject,
    ).toBe("Remote");
    expect(await outcome(other.cms.assemble(payload.toReversed(), state, value))).toBe(
      "prepared_state_mismatch",
    );
    expect(await outcome(other.cms.assemble(payload, state, new Uint8Array(64)))).toBe(
      "prepared_state_mismatch",
    );
    expect(await outcome(other.cms.assemble(payload, "{}", value))).toBe("prepared_state_mismatch");
  });

  test("a wrong, missing or contradicting payload is refused", async () => {
    const [detached, attached] = [
      await sw.cms.sign(payload),
      await sw.cms.sign(payload, { packaging: "attached" }),
    ];
    expect(await outcome(sw.cms.verify(detached, { payload: "other" }))).toBe("message_digest_mismatch");
    expect(await outcome(sw.cms.verify(attached, { payload: "other" }))).toBe("message_digest_mismatch");
    expect(await outcome(sw.cms.verify(detached))).toBe("payload_required");
    expect((await sw.inspect(detached)).signatures).toMatchObject([
      { intact: false, subIndication: "SIGNED_DATA_NOT_FOUND" },
    ]);
    expect((await sw.cms.verify(await sw.cms.sign("", { packaging: "attached" }))).content).toHaveLength(0);
  });
});

describe("what openssl writes", () => {
  const newKeys = {
    rsa: "rsa:2048",
    small: "rsa:1024",
    ...Object.fromEntries(
      ["brainpoolP256r1", "brainpoolP320r1", "brainpoolP512r1", "secp384r1"].map((curve) => [
        curve,
        `ec -pkeyopt ec_paramgen_curve:${curve}`,
      ]),
    ),
  };
  for (const [name, kind] of Object.entries(newKeys))
    openssl(`req -x509 -newkey ${kind} -nodes -keyout ${name}.key -out ${name}.pem -subj /CN=${name}`);
  writeFileSync(path("large"), Buffer.alloc(300_000, "large"));

  function signed(key, flags, content = "payload") {
    openssl(
      `cms -sign -binary -nodetach -outform DER -in ${content} -signer ${key}.pem -inkey ${key}.key -out made ${flags}`.trim(),
    );
    return readFileSync(path("made"));
  }

  test.each([
    ["rsa", "-noattr"],
    ["rsa", "-keyid"],
    ["rsa", "-stream -indef"],
    ["rsa", "-outform PEM"],
    ["rsa", "-md sha3-384"],
    ["rsa", "-md sha512 -keyopt rsa_padding_mode:pss -keyopt rsa_pss_saltlen:max"],
    ["rsa", "-md sha256 -keyopt rsa_padding_mode:pss -keyopt rsa_pss_saltlen:0 -keyopt rsa_mgf1_md:sha1"],
    ["rsa", "-noattr -stream", "large"],
    ["brainpoolP256r1", ""],
    ["brainpoolP320r1", "-md sha384"],
    ["brainpoolP512r1", "-md sha512 -noattr", "large"],
    ["secp384r1", "-md sha256"],
  ])("%s %s", async (key, flags, content = "payload") => {
    const result = await sw.cms.verify(signed(key, flags, content), { trustPolicy: allowAll() });
    expect(result.subject).toBe(key);
    expect(Buffer.compare(result.content, readFileSync(path(content)))).toBe(0);
  });

  test("a signature without certificates resolves through a pinned one", async () => {
    const signature = signed("rsa", "-nocerts");
    expect(await outcome(sw.cms.verify(signature))).toBe("unknown_signer");
    const pinned = await reopen({
      trustPolicy: { type: "pinned", pins: [{ certificate: path("rsa.pem"), subject: "partner" }] },
    });
    expect((await pinned.cms.verify(signature)).subject).toBe("partner");
  });

  test("RSA-1024 is refused until it is allowed by name", async () => {
    const signature = signed("small", "");
    await expect(sw.cms.verify(signature, { trustPolicy: allowAll() })).rejects.toMatchObject({
      code: "disallowed_alg",
      details: { alg: "RSA1024" },
    });
    const lenient = await reopen({ allowedAlgs: ["RS256", "RSA1024"], trustPolicy: allowAll() });
    expect((await lenient.cms.verify(signature)).signatures[0].weaknesses).toEqual(["RSA1024"]);
  });

  test("another certificate on the same key cannot be swapped in", async () => {
    openssl(
      "req -x509 -key rsa.key -out twin.pem -subj /CN=rsa -days 9",
      "-set_serial",
      `0x${loadCertificates(readFileSync(path("rsa.pem")))[0].serial}`,
    );
    const swapped = signed("rsa", "-cades -nocerts -certfile twin.pem");
    expect(await outcome(sw.cms.verify(swapped, { trustPolicy: allowAll() }))).toBe(
      "signing_certificate_mismatch",
    );
  });
});

test("a policy whose one qualifier has no list around it is read", () => {
  const qualifier = sequence(oid("1.2.840.113549.1.9.16.5.1"), ia5String("https://policy.example"));
  const value = parseDer(
    sequence(
      oid("2.999.3"),
      sequence(sequence(oid("1.3.14.3.2.26")), octetString(new Uint8Array(20))),
      qualifier,
    ),
  );
  expect(
    claimedPolicy({ signedAttributes: [{ oid: "1.2.840.113549.1.9.16.2.15", values: [value] }] }),
  ).toMatchObject({ id: "2.999.3", uri: "https://policy.example" });
});

describe("properties", async () => {
  const archived = await sw.cms.sign(payload, { packaging: "attached", baseline: "lta", signer: "ec" });
  const {
    signers: [signer],
    content,
  } = parseSignedData(archived, DEFAULT_LIMITS);
  const covered = [content.read(0, content.size), signer.signedAttributesRaw, signer.signature].flatMap(
    (part) => Array.from(part, (_, n) => part.byteOffset - archived.byteOffset + n),
  );
  const flipped = (at, mask) => archived.with(at, archived[at] ^ mask);

  test("no change to a covered byte verifies", () =>
    fc.assert(
      fc.asyncProperty(fc.constantFrom(...covered), fc.integer({ min: 1, max: 255 }), async (at, mask) => {
        expect(await outcome(sw.cms.verify(flipped(at, mask)))).not.toMatch(/^(accepted|internal_error)$/);
      }),
    ));

  test("truncated or mutated input gives a report or a SealwrightError", () =>
    fc.assert(
      fc.asyncProperty(fc.nat(archived.length - 1), fc.nat(255), async (at, mask) => {
        const damaged = mask === 0 ? archived.subarray(0, at) : flipped(at, mask);
        expect(await outcome(sw.cms.verify(damaged))).not.toBe("internal_error");
        expect(await outcome(sw.inspect(damaged))).not.toBe("internal_error");
      }),
      { numRuns: 300 },
    ));
});
