import { describe, expect, it } from "vitest";
import { nativeCrypto } from "../../src/adapters/out/crypto/node/crypto.ts";
import { memorySource, readAll } from "../../src/domain/basics/bytes/source.ts";
import { DEFAULT_LIMITS } from "../../src/domain/basics/limits.ts";
import { pades } from "../../src/domain/formats/pades/format.ts";
import { corpusBytes, hasCorpus, manifest } from "../support/corpus.ts";
import { testInstance } from "../support/keys.ts";
import { isPrefix } from "../support/pdf.ts";
import { changedArea, pdfJudges } from "../support/pdf-judges.ts";
import { outcome } from "../support/tools.ts";

const { sw, certificates } = await testInstance();
const judge = pdfJudges();

describe.skipIf(!hasCorpus)("the unsigned corpus", () => {
  const rows = manifest("pdf/unsigned/");
  const forbids = ({ notes }) => notes.includes("form-filling:forbidden");
  const results = [];

  it.each(rows.filter((row) => !forbids(row)))(
    "signs $file twice",
    async ({ file, notes, expect: { password } }) => {
      const original = corpusBytes(file);
      const appearance = notes.includes("annotations:forbidden") ? undefined : { box: [24, 24, 120, 48] };
      const once = await sw.pdf.sign(original, { password, appearance });
      const twice = await sw.pdf.sign(once, { password, signer: "ec" });
      results.push({ file, pdf: twice, password });

      expect(isPrefix(original, once) && isPrefix(once, twice)).toBe(true);
      const { signatures } = await sw.pdf.verify(twice, { password });
      expect(signatures.map(({ changes }) => changes)).toEqual(["form-filling", "none"]);
      expect(judge.validInPoppler(twice, password)).toBe(2);
      const complaints = judge.complaints(twice, password);
      if (complaints.length > 0)
        expect(complaints.length).toBeLessThanOrEqual(judge.complaints(original, password).length);

      const area = changedArea(...[original, twice].map((pdf) => judge.render(pdf, { dpi: 18, password })));
      expect(area !== undefined).toBe(appearance !== undefined);
      for (const [i, edge] of (area ?? []).entries())
        expect(Math.abs(edge - [6, 6, 36, 18][i])).toBeLessThanOrEqual(2);
    },
  );

  it("satisfies PDFBox", () => {
    expect(results).toHaveLength(rows.filter((row) => !forbids(row)).length);
    const verdicts = judge
      .pdfbox(results)
      .map((signatures, i) => [results[i].file, signatures.map(({ valid }) => valid)]);
    expect(verdicts).toEqual(results.map(({ file }) => [file, [true, true]]));
  });

  it.each(rows.filter(forbids))("refuses $file", async ({ file }) => {
    expect(await outcome(sw.pdf.sign(corpusBytes(file)))).toBe("pdf_permission_denied");
  });
});

describe.skipIf(!hasCorpus)("later revisions by other software", () => {
  it.each(manifest("pdf/updated/"))("are permitted in $file", async ({ file }) => {
    const { signatures, verdict } = await sw.inspect(corpusBytes(file));
    expect(signatures.filter(({ changesPermitted }) => !changesPermitted)).toEqual([]);
    expect(verdict).toBe("intact");
  });
});

describe.skipIf(!hasCorpus)("the signed corpus", () => {
  const rows = manifest("pdf/signed/");

  it.each(rows)("reads $file as the manifest does", async ({ file, notes, expect: expected }) => {
    const { signatures } = await sw.inspect(corpusBytes(file));
    const count = (kind, intact) =>
      signatures.filter((one) => one.kind === kind && (one.intact || !intact)).length;
    expect([
      count("signature"),
      count("signature", true),
      count("timestamp"),
      count("timestamp", true),
    ]).toEqual([expected.signatures, expected.intact, expected.timestamps, expected.timestamps].map(Number));
    expect(signatures.filter(({ changesPermitted }) => !changesPermitted)).toEqual([]);
    expect(signatures.find(({ certification }) => certification)?.certification?.toString()).toBe(
      /certified:P(\d)/.exec(notes)?.[1],
    );
    expect(signatures.at(-1).coversWholeDocument).toBe(!/bytes-after-last-signed-range:\d/.test(notes));
  });

  // One locks everything with its last signature; the other's range runs past the end of the file.
  const closed = ({ file, notes }) => notes.includes("certified:P1") || /AD-RB|pdf-eof/.test(file);

  it.each(rows.filter((row) => !closed(row)))(
    "adds a signature to $file",
    async ({ file, expect: expected }) => {
      const { signatures } = await sw.inspect(await sw.pdf.sign(corpusBytes(file)));
      expect(signatures).toHaveLength(Number(expected.signatures) + Number(expected.timestamps) + 1);
      expect(signatures.filter(({ intact, changesPermitted }) => !intact || !changesPermitted)).toEqual([]);
    },
  );

  // The evidence is handed in, because these certificates name real responders.
  it.each(rows.filter(({ file }) => !file.includes("pdf-eof")))("extends $file", async ({ file }) => {
    const original = corpusBytes(file);
    const added = { certificates: [certificates.ec], crls: [], ocspResponses: [] };
    const context = {
      hashing: nativeCrypto,
      random: nativeCrypto.random,
      warn() {},
      limits: DEFAULT_LIMITS,
      missingEvidence: async () => added,
    };
    const stamped = await sw.pdf.extend(original, { baseline: "t" });
    const result = readAll(await pades.extender.addEvidence(memorySource(stamped), {}, context));
    expect(isPrefix(original, result)).toBe(true);
    const { signatures } = await sw.inspect(result);
    expect(
      signatures.filter(
        ({ intact, changesPermitted, baseline }) => !intact || !changesPermitted || baseline === "b",
      ),
    ).toEqual([]);

    const evidenceOf = async (pdf) =>
      (await pades.parse(memorySource(pdf), {}, context)).signatures[0].evidence;
    const [before, after] = [await evidenceOf(original), await evidenceOf(result)];
    const hashes = (list) => list.map(({ sha256 }) => sha256);
    expect(hashes(after.certificates)).toEqual(
      expect.arrayContaining(hashes([...before.certificates, certificates.ec])),
    );
    for (const list of ["crls", "ocspResponses"])
      expect(after[list].length).toBeGreaterThanOrEqual(before[list].length);
  });

  it.each(rows.filter(closed))("will not break $file", async ({ file }) => {
    expect(await outcome(sw.pdf.sign(corpusBytes(file)))).toBe("pdf_certification_conflict");
  });
});
