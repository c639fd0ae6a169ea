import { describe, expect, test } from "vitest";
import { open } from "../../src/node.ts";
import { corpusBytes, hasCorpus, manifest } from "../support/corpus.ts";
import { flattened, schemaErrors, text } from "../support/jades.ts";
import { outcome } from "../support/tools.ts";

const sw = await open({ allowedAlgs: ["RS256", "RS512", "PS256", "ES256"] });
const rows = manifest("jades/").filter(({ expect }) => expect.signatures);

/** DSS calls these intact. RFC 7515 §4.1.11 says to refuse them, as `jose` does. */
const BAD_CRIT = ["jades/dss-jades-with-empty-crit.json", "jades/dss-jades-with-extra-crit-entry.json"];

function optionsFor({ payload, payload_names: names, payload_text: content, body }) {
  if (body) {
    const lines = text(corpusBytes(payload)).split("\n");
    return {
      payload: corpusBytes(body),
      httpHeaders: Object.fromEntries(lines.map((line) => line.split(": "))),
    };
  }
  const files = content ? [content] : (payload?.split(",").map(corpusBytes) ?? []);
  if (!names) return { payload: files[0] };
  return { payloads: Object.fromEntries(names.split(",").map((name, index) => [name, files[index]])) };
}

const all = (signatures) => signatures.flatMap((one) => [one, ...all(one.counterSignatures ?? [])]);
const inspected = (name, options) => sw.inspect(corpusBytes(`jades/${name}`), options);

describe.skipIf(!hasCorpus)("files that DSS made", () => {
  test.each(rows.filter(({ file }) => !BAD_CRIT.includes(file)))(
    "$file is judged as DSS judges it",
    async (row) => {
      const report = await sw.inspect(corpusBytes(row.file), optionsFor(row.expect));
      const signatures = all(report.signatures);
      const timestamps = signatures.flatMap((one) => one.timestamps);
      const intact = (list) => list.filter((one) => one.intact).length;
      const { timestamps: stamps = 0, timestamps_intact: intactStamps = 0 } = row.expect;
      expect([signatures.length, intact(signatures), timestamps.length, intact(timestamps)]).toEqual(
        [row.expect.signatures, row.expect.intact, stamps, intactStamps].map(Number),
      );
      if (signatures.length === 0) return;
      const isWhole = intact(signatures) === signatures.length && intact(timestamps) === timestamps.length;
      const isSound = isWhole && !row.file.includes("wrong-etsiu");
      expect([report.format, report.verdict]).toEqual(["jades", isSound ? "intact" : "broken"]);
      const levels = row.expect.dss_level_without_anchors ?? "";
      expect(signatures.some(({ notBaseline }) => notBaseline)).toBe(
        levels === "JSON-NOT-ETSI" && !/crit/.test(row.file),
      );
    },
  );

  test.each(BAD_CRIT)("%s is refused", async (file) => {
    expect(await outcome(sw.inspect(corpusBytes(file)))).toBe("malformed_jws");
  });

  test.each([
    ["dss-jades-t-duplicated-sigtst.json", ["t"]],
    ["dss-jades-lta-with-etsiU-whitespaces.json", ["lta"]],
    ["dss-jades-lta-broken-arcTst.json", ["lt"]],
    ["dss-jades-double-sig-different-etsiU.json", ["lt", "lta"]],
  ])("%s bears out %s", async (name, baselines) => {
    expect((await inspected(name)).signatures.map(({ baseline }) => baseline)).toEqual(baselines);
  });

  test("the signer's statements are reported", async () => {
    expect((await inspected("dss-jades-b-iat-and-sigt.json")).signatures[0]).toMatchObject({
      signingTime: "2024-04-22T11:36:25.000Z",
      commitment: "creation",
      location: "2C, L-8287, Kehlen",
    });
    expect((await inspected("dss-jades-with-spdspec.json")).signatures[0].policy).toBe("1.2.3.4.5.6");
  });

  test("a request verifies with its body, and its header lines alone are only part of it", async () => {
    const row = rows.find(({ file }) => file.endsWith("http-ps256.jws"));
    const [jws, options] = [corpusBytes(row.file), optionsFor(row.expect)];
    sw.pins.put((await sw.inspect(jws, options)).signatures[0].signer.spkiSha256, "bank");
    const { signingTime } = (await sw.inspect(jws, options)).signatures[0];
    const verify = (changes) =>
      outcome(sw.jades.verify(jws, { ...options, at: new Date(signingTime), ...changes }));
    expect(await verify({})).toBe("accepted");
    expect(await verify({ payload: "{}" })).toBe("digest_mismatch");
    expect(await verify({ payload: undefined })).toBe("payload_required");
    expect(await verify({ httpHeaders: undefined })).toBe("payload_required");
    const lines = { payload: corpusBytes(row.expect.payload), httpHeaders: undefined };
    expect(await verify(lines)).toBe("partial_coverage");
    expect(await sw.inspect(jws, lines)).toMatchObject({
      verdict: "partial",
      signatures: [{ intact: true }],
    });
  });

  test("the schemas that judge our files can tell a wrong one", () => {
    const errorsOf = (name) => schemaErrors(flattened(corpusBytes(`jades/${name}`))[0]).length;
    expect(errorsOf("dss-jades-triple-LTA.json")).toBe(0);
    expect(errorsOf("dss-jades-b-no-signing-time.json")).toBeGreaterThan(0);
    expect(errorsOf("dss-jades-with-mixed-etsiU-type.json")).toBeGreaterThan(0);
  });
});
