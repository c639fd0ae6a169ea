import { createHash } from "node:crypto";
import { describe, expect, it } from "vitest";
import { testInstance } from "../support/keys.ts";
import {
  appendUpdate,
  buildPdf,
  catalog,
  extended,
  formPdf,
  isPrefix,
  objectText,
  objectWith,
  stream,
  textOf,
} from "../support/pdf.ts";
import { pdfJudges } from "../support/pdf-judges.ts";
import { outcome } from "../support/tools.ts";

const { sw, reopen, pki } = await testInstance();
const judge = pdfJudges();
const forPdfbox = [];

/** Each signature's baseline, or "timestamp", once Sealwright, pdfsig and qpdf have accepted the file. */
async function baselines(pdf, password) {
  const { signatures } = await sw.pdf.verify(pdf, { password });
  expect(judge.validInPoppler(pdf, password)).toBe(
    signatures.filter(({ kind }) => kind === "signature").length,
  );
  expect(judge.complaints(pdf, password)).toEqual([]);
  forPdfbox.push({ pdf, password, count: signatures.length });
  return signatures.map(({ kind, baseline }) => (kind === "timestamp" ? kind : baseline));
}

function storeOf(pdf) {
  const objects = judge.objects(pdf);
  const follow = (value) => objects[value] ?? value;
  const store = follow(objects[objects.trailer["/Root"]]["/DSS"]);
  return Object.fromEntries(Object.entries(store).map(([key, value]) => [key.slice(1), follow(value)]));
}

describe("while signing", () => {
  it.each([
    ["t", ["t"]],
    ["lt", ["lt"]],
    ["lta", ["lta", "timestamp"]],
  ])("reaches %s", async (baseline, expected) => {
    expect(await baselines(await sw.pdf.sign(buildPdf(), { baseline }))).toEqual(expected);
  });

  it("reaches lta on an encrypted file with object streams, certified against all changes", async () => {
    const pdf = judge.rewritten(
      formPdf(),
      "--object-streams=generate",
      "--encrypt",
      "user",
      "owner",
      "256",
      "--",
    );
    const signed = await sw.pdf.sign(pdf, { password: "user", certify: 1, baseline: "lta" });
    expect(await baselines(signed, "user")).toEqual(["lta", "timestamp"]);
    const renewed = await sw.pdf.extend(signed, { password: "user", baseline: "lta" });
    expect(await baselines(renewed, "user")).toEqual(["lta", "timestamp", "timestamp"]);
  });

  it("adds a second archived signature without repeating certificates", async () => {
    const once = await sw.pdf.sign(buildPdf(), { baseline: "lta" });
    const twice = await sw.pdf.sign(once, { baseline: "lta", signer: "ec" });
    expect(await baselines(twice)).toEqual(["lta", "timestamp", "lta", "timestamp"]);
    expect(storeOf(twice).Certs).toHaveLength(storeOf(once).Certs.length + 1);
  });

  it("files the evidence under the hash of the signature's value", async () => {
    const signed = await sw.pdf.sign(buildPdf(), { baseline: "lt" });
    const contents = Buffer.from(/\/Contents <(\w+)>/.exec(textOf(signed))[1], "hex");
    expect(Object.keys(storeOf(signed).VRI)).toEqual([
      `/${createHash("sha1").update(contents).digest("hex").toUpperCase()}`,
    ]);
  });

  it("merges into a store whose lists are indirect", async () => {
    const pdf = buildPdf({
      1: catalog("/DSS 6 0 R"),
      6: "<</Certs 7 0 R/OCSPs 9 0 R>>",
      7: "[8 0 R]",
      8: stream("not a certificate"),
      9: "[]",
    });
    const signed = await sw.pdf.sign(pdf, { baseline: "lt" });
    expect(await baselines(signed)).toEqual(["lt"]);
    expect(storeOf(signed).Certs[0]).toBe("8 0 R");
    expect(storeOf(signed).Certs.length).toBeGreaterThan(2);
  });
});

describe("with extend", () => {
  it("climbs step by step, each file a prefix of the next", async () => {
    let pdf = await sw.pdf.sign(await sw.pdf.sign(formPdf(), { certify: 2 }), { signer: "ec" });
    for (const [baseline, stamps] of [
      ["t", 1],
      ["lt", 1],
      ["lta", 2],
      ["lta", 3],
    ]) {
      const next = await sw.pdf.extend(pdf, { baseline });
      expect(isPrefix(pdf, next)).toBe(true);
      expect(await baselines(next)).toEqual([baseline, baseline, ...Array(stamps).fill("timestamp")]);
      if (baseline !== "lta") expect(await sw.pdf.extend(next, { baseline })).toEqual(next);
      pdf = next;
    }
  });

  it("does not make a file without signatures pass for a signed one", async () => {
    const stamped = await sw.pdf.extend(buildPdf(), { baseline: "t", onWarning() {} });
    expect(await outcome(sw.pdf.verify(stamped))).toBe("no_signature");
  });
});

describe("a document timestamp", () => {
  it("does not stand in for a signature over a filled form", async () => {
    const signed = await sw.pdf.sign(formPdf());
    const filled = appendUpdate(signed, { 8: objectText(signed, 8).replace("(100)", "(900)") });
    const stamped = await sw.pdf.extend(filled, { baseline: "t" });
    await expect(sw.pdf.verify(stamped)).rejects.toMatchObject({ details: { reason: "unsigned" } });
  });

  it("may not be given a face afterwards", async () => {
    const stamped = await sw.pdf.extend(await sw.pdf.sign(buildPdf()), { baseline: "t" });
    const num = objectWith(stamped, /\(Timestamp1\)/);
    const shown = {
      1: extended(stamped, 1, "/DSS<<>>"),
      [num]: objectText(stamped, num).replace("[0 0 0 0]", "[0 0 400 300]"),
    };
    await expect(sw.pdf.verify(appendUpdate(stamped, shown))).rejects.toMatchObject({
      details: { reason: "forbidden" },
    });
  });
});

it("satisfies PDFBox at every baseline", () => {
  expect(forPdfbox.length).toBeGreaterThan(10);
  const verdicts = judge.pdfbox(forPdfbox).map((signatures) => signatures.map(({ valid }) => valid));
  expect(verdicts).toEqual(forPdfbox.map(({ count }) => Array(count).fill(true)));
});

it("verifies an archived file offline, after its certificate has expired", async () => {
  const [plain, archived] = [
    await sw.pdf.sign(buildPdf()),
    await sw.pdf.sign(buildPdf(), { baseline: "lta" }),
  ];
  const later = await reopen({}, { clock: { now: () => new Date(Date.now() + 5 * 365 * 86_400_000) } });
  await pki.close();
  expect(await outcome(later.pdf.verify(plain))).toBe("cert_expired");
  expect(await outcome(later.pdf.verify(archived))).toBe("accepted");
});
