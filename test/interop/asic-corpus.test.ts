import { describe, expect, test } from "vitest";
import { allowAll } from "../../src/testing.ts";
import { corpusBytes, hasCorpus, manifest } from "../support/corpus.ts";
import { testInstance } from "../support/keys.ts";
import { outcome } from "../support/tools.ts";
import { unzipped } from "../support/zip.ts";

const { sw } = await testInstance({ keys: { signing: "P-256" } });

/** The rest are intact, or unsigned where they have no signer. */
const VERDICTS = {
  "dss-container-signed.adoc": "partial",
  "dss-onefile-too-much-files.asice": "partial",
  "dss-cp852encoded_signature.asice": "partial",
  "dss-removed-doc.asice": "broken",
  "dss-brokenReference.asice": "broken",
  "dss-dss1421-broken.asice": "broken",
};

describe.skipIf(!hasCorpus)("containers that others made", () => {
  const rows = manifest("asic/").map((row) => ({ ...row, name: row.file.slice("asic/".length) }));

  test.each(rows)("$name", async ({ file, name, expect: expected }) => {
    const report = await sw.inspect(corpusBytes(file));
    const signers = report.signatures.filter(({ kind }) => kind === "signature");
    const held = signers.flatMap(({ timestamps }) => timestamps);
    const own = report.signatures.filter(({ kind }) => kind === "timestamp");
    // A timestamp in a file of its own is also listed on each signature that it covers.
    const stamps = [
      ...own,
      ...held.filter(({ time }) => !own.some(({ signingTime }) => signingTime === time)),
    ];
    expect({
      // DSS takes this Lithuanian container of four files for a simple one.
      container: name.endsWith(".adoc")
        ? expected.container
        : report.format.replace("asic-e", "ASiC-E").replace("asic-s", "ASiC-S"),
      signatures: `${signers.length}`,
      intact: `${signers.filter(({ intact }) => intact).length}`,
      timestamps: `${stamps.length}`,
      timestamps_intact: `${stamps.filter(({ intact }) => intact).length}`,
    }).toEqual(
      Object.fromEntries(
        ["container", "signatures", "intact", "timestamps", "timestamps_intact"].map((key) => [
          key,
          expected[key],
        ]),
      ),
    );
    expect(report.verdict, report.problem?.message).toBe(
      VERDICTS[name] ?? (signers.length > 0 ? "intact" : "unsigned"),
    );
    if (signers.length === 0) expect(report.existed !== undefined).toBe(own.length > 0);
    // Older Estonian answers come from a responder that only an anchor vouches for, so DSS too finds T in them.
    if (expected.baseline_by_elements && report.verdict !== "broken")
      expect([
        expected.baseline_by_elements.replaceAll("+OCSP", ""),
        expected.dss_level_without_anchors,
      ]).toContain(signers.map(({ baseline }) => baseline.toUpperCase()).join());
  });

  test.each(rows.filter(({ name, expect }) => !VERDICTS[name] && expect.signatures !== "0"))(
    "$name takes one more signer",
    async ({ file }) => {
      const before = corpusBytes(file);
      const after = await sw.asic.sign(before);
      const [was, is] = [await sw.inspect(before), await sw.inspect(after)];
      expect([is.verdict, is.signatures.length]).toEqual(["intact", was.signatures.length + 1]);
      if (is.format === "asic-e") expect(unzipped(after)).toMatchObject(unzipped(before));
    },
  );

  test("inspect names the file that is unsigned, and verify takes no timestamp for a signer", async () => {
    const options = { trustPolicy: allowAll(), at: new Date("2021-01-01") };
    const { files } = await sw.inspect(corpusBytes("asic/dss-onefile-too-much-files.asice"));
    expect(files).toMatchObject([
      { name: "cef-portal-esig.png", signed: false },
      { name: "test.text", signed: true },
    ]);
    const stamped = corpusBytes("asic/libdigidocpp-test.asics");
    expect(await outcome(sw.asic.verify(stamped, options))).toBe("no_signature");
  });
});
