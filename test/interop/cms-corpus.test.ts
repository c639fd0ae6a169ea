import { describe, expect, test } from "vitest";
import { toPem } from "../../src/domain/encodings/der/pem.ts";
import { open as openPortable } from "../../src/index.ts";
import { allowAll } from "../../src/testing.ts";
import { corpusBytes, hasCorpus, manifest } from "../support/corpus.ts";
import { testInstance } from "../support/keys.ts";
import { outcome } from "../support/tools.ts";

const { sw, reopen } = await testInstance({ keys: { signing: "P-256" } });
const portable = await openPortable();
const rows = manifest("cms/").filter((row) => row.expect.signers);
const payloadOf = ({ content }) => content && corpusBytes(content);

describe.skipIf(!hasCorpus)("CMS that others made", () => {
  test.each(rows)(
    "$file matches the manifest, on Node and in the portable core",
    async ({ file, expect: expected }) => {
      for (const instance of [sw, portable]) {
        const { format, signatures } = await instance.inspect(corpusBytes(file), {
          payload: payloadOf(expected),
        });
        expect(format).toBe("cades");
        expect(signatures).toHaveLength(Number(expected.signers));
        expect(signatures.filter(({ intact }) => intact)).toHaveLength(Number(expected.intact));
        if (expected.gen_time) expect(signatures[0].signingTime.replace(/\.\d+/, "")).toBe(expected.gen_time);
      }
    },
  );

  test.each(rows.filter(({ notes }) => notes.includes("-timestamp")))(
    "$file: every imprint is reproduced",
    async (row) => {
      const { signatures } = await sw.inspect(corpusBytes(row.file), { payload: payloadOf(row.expect) });
      const timestamps = signatures.flatMap((signature) => signature.timestamps);
      expect(timestamps.length).toBeGreaterThan(0);
      expect(timestamps.filter(({ intact }) => !intact)).toEqual([]);
      if (row.notes.includes("archive-timestamp")) expect(signatures[0].baseline).toBe("lta");
    },
  );

  test.each(rows.filter(({ notes }) => notes.includes("countersignature")))(
    "$file: counter-signatures hold",
    async (row) => {
      const { signatures } = await sw.inspect(corpusBytes(row.file), { payload: payloadOf(row.expect) });
      const counters = signatures.flatMap((signature) => signature.counterSignatures ?? []);
      expect(counters.length).toBeGreaterThan(0);
      expect(counters.every(({ intact }) => intact)).toBe(true);
    },
  );

  test("PEM and base64 read like DER, however they were saved", async () => {
    const der = corpusBytes("cms/dss-C-B-B-basic.p7m");
    const pem = toPem("PKCS7", der);
    const forms = [
      pem,
      `\ufeff${pem.replaceAll("\n", "\r\n")}`,
      Buffer.from(`\ufeff${pem}`, "utf16le"),
      Buffer.from(der).toString("base64"),
    ];
    for (const form of forms) expect(await sw.inspect(form)).toEqual(await sw.inspect(der));
  });

  test("SHA-1 is reported as weak, and refused until it is allowed by name", async () => {
    const [signature, payload] = [
      corpusBytes("cms/dss-Test.bin.sig"),
      corpusBytes("cms/content/dss-Test.bin"),
    ];
    const [report] = (await sw.inspect(signature, { payload })).signatures;
    expect(report).toMatchObject({ intact: true, weak: true, alg: "RS1" });
    const options = { payload, trustPolicy: allowAll(), at: new Date(report.signer.notBefore) };
    expect(await outcome(sw.cms.verify(signature, options))).toBe("disallowed_alg");
    const lenient = await reopen({ allowedAlgs: ["ES256", "RS1", ...report.weaknesses] });
    expect(await outcome(lenient.cms.verify(signature, options))).toBe("accepted");
  });

  test.each(rows.filter((row) => row.expect.intact !== "0" && !row.expect.gen_time))(
    "$file extends to T, and stays intact",
    async (row) => {
      const payload = payloadOf(row.expect);
      const { signatures } = await sw.inspect(
        await sw.cms.extend(corpusBytes(row.file), { baseline: "t", payload }),
        { payload },
      );
      expect(signatures).toHaveLength(Number(row.expect.signers));
      for (const { intact, baseline, timestamps } of signatures) {
        expect([intact, baseline === "b", timestamps.every((timestamp) => timestamp.intact)]).toEqual([
          true,
          false,
          true,
        ]);
      }
    },
  );

  test("a broken signature is not extended", async () => {
    const broken = corpusBytes("cms/dss-cades-enveloping-broken.pkcs7");
    expect(await outcome(sw.cms.extend(broken, { baseline: "t" }))).toBe("message_digest_mismatch");
  });
});
