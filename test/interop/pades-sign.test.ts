import { describe, expect, it } from "vitest";
import { testInstance } from "../support/keys.ts";
import {
  appendUpdate,
  buildPdf,
  bytesOf,
  catalog,
  content,
  formPdf,
  isPrefix,
  joined,
  lastNumber,
  objectText,
  page,
  patched,
  stream,
  textOf,
} from "../support/pdf.ts";
import { pdfJudges } from "../support/pdf-judges.ts";
import { outcome } from "../support/tools.ts";

const { sw } = await testInstance();
const judge = pdfJudges();
const forPdfbox = [];

/** Signs twice, and has the result judged. */
async function signedTwice(original, password) {
  const once = await sw.pdf.sign(original, { password });
  const twice = await sw.pdf.sign(once, { password, reason: "João 承認 (a\\b)" });
  expect(isPrefix(original, once) && isPrefix(once, twice)).toBe(true);
  expect((await sw.pdf.verify(twice, { password })).signatures).toHaveLength(2);
  expect(judge.validInPoppler(twice, password)).toBe(2);
  forPdfbox.push({ pdf: twice, password });
  return twice;
}

describe("file structures", () => {
  it.each(["--object-streams=generate", "--linearize"])("signs the output of qpdf %s", async (flag) => {
    expect(judge.complaints(await signedTwice(judge.rewritten(formPdf(), flag)))).toEqual([]);
  });

  it("appends a table to a hybrid file, without its /XRefStm", async () => {
    const base = buildPdf({ 6: stream("7 0 <</Title(Hidden)>>", "/Type/ObjStm/N 1/First 4") });
    const objects = { 7: null, 8: stream("\x02\x06\x00", "/Type/XRef/W[1 1 1]/Index[7 1]/Size 9") };
    const hybrid = appendUpdate(base, objects, { trailer: `/Info 7 0 R/XRefStm ${base.length}` });
    const signed = await signedTwice(hybrid);
    expect(textOf(signed.subarray(hybrid.length))).not.toMatch(/XRef/);
    expect(judge.objects(signed)["7 0 R"]).toEqual({ "/Title": "u:Hidden" });
  });

  it("keeps fields and links in indirect arrays", async () => {
    const signed = await signedTwice(formPdf());
    const objects = judge.objects(signed);
    expect(objects["6 0 R"].slice(0, 4)).toEqual(["8 0 R", "9 0 R", "10 0 R", "11 0 R"]);
    expect(objects["7 0 R"].map((ref) => objects[ref]["/T"].slice(2))).toEqual([
      "amount",
      "note",
      "approval",
      "Signature1",
      "Signature2",
    ]);
    expect(judge.complaints(signed)).toEqual([]);
  });

  it("leaves alone an empty /Annots that pages share", async () => {
    const pages = {
      2: "<</Type/Pages/Kids[3 0 R 7 0 R]/Count 2>>",
      3: page("/Annots 6 0 R"),
      6: "[]",
      7: page("/Annots 6 0 R"),
    };
    expect(judge.objects(await sw.pdf.sign(buildPdf(pages)))["6 0 R"]).toEqual([]);
  });

  it("keeps a generation that an update raised without freeing", async () => {
    const sloppy = appendUpdate(buildPdf(), { 2: "<</Type/Pages/Kids[3 1 R]/Count 1>>", "3 1": page() });
    const signed = await signedTwice(sloppy);
    expect(judge.objects(signed)["3 1 R"]["/Annots"]).toHaveLength(2);
    const stale = await sw.pdf.sign(appendUpdate(buildPdf(), { "3 1": page() }));
    expect((await sw.pdf.verify(stale)).signatures).toHaveLength(1);
  });

  it("keeps three signatures valid", async () => {
    const twice = await signedTwice(buildPdf());
    const thrice = await sw.pdf.sign(twice, { signer: "ec" });
    expect(isPrefix(twice, thrice)).toBe(true);
    expect(judge.validInPoppler(thrice)).toBe(3);
    const { signatures } = await sw.pdf.verify(thrice);
    expect(signatures.map(({ revision, coversWholeDocument }) => [revision, coversWholeDocument])).toEqual([
      [2, false],
      [3, false],
      [4, true],
    ]);
  });
});

describe("damage that viewers bear", () => {
  const plain = textOf(buildPdf());
  const packed = () => textOf(judge.rewritten(buildPdf(), "--object-streams=generate"));
  it.each([
    ["junk before the header", () => `HTTP/1.1 200 OK\r\n\r\n${plain}`],
    ["junk after the end", () => plain + "\0".repeat(5000)],
    ["no last line end", () => plain.trimEnd()],
    ["a wrong startxref", () => plain.replace(/startxref\n\d+/, "startxref\n77")],
    ["no cross-reference table", () => plain.slice(0, plain.indexOf("xref"))],
    ["shifted offsets", () => plain.replace("1 0 obj", `%${"x".repeat(40)}\n1 0 obj`)],
    ["converted line ends", () => plain.replaceAll("\n", "\r\n")],
    ["short table rows", () => plain.replace(/ ([nf]) \n/g, " $1\n")],
    ["a wrong offset for the page alone", () => plain.replace(/(\n3 1\n)\d{10}/, "$10000000016")],
    [
      "a loop of revisions",
      () => plain.replace("/Root", `/Prev ${lastNumber(bytesOf(plain), "startxref")}/Root`),
    ],
    ["object streams and a wrong startxref", () => packed().replace(/startxref\n\d+/, "startxref\n77")],
  ])("signs a file with %s", async (_, make) => {
    const signed = await signedTwice(bytesOf(make()));
    expect(judge.complaints(signed)).toEqual([]);
    expect(judge.text(signed)).toContain("Pay 100");
  });

  it("accepts a second signature where only unread offsets are wrong", async () => {
    const twice = await sw.pdf.sign(
      await sw.pdf.sign(bytesOf(plain.replace(/(\n5 1\n)\d{10}/, "$10000000016"))),
    );
    expect((await sw.pdf.verify(twice)).signatures).toHaveLength(2);
    expect(
      await outcome(sw.pdf.verify(await sw.pdf.sign(appendUpdate(twice, { 4: content("Pay 900") })))),
    ).toBe("incremental_update_after_signature");
  });

  it.each(["", "plain text", "%PDF-1.7\n", plain.slice(0, 70)])("refuses %j", async (text) => {
    expect(await outcome(sw.pdf.sign(bytesOf(text)))).toBe("malformed_pdf");
  });
});

describe("encrypted files", () => {
  const encrypted = (user, ...args) =>
    judge.rewritten(formPdf(), "--allow-weak-crypto", "--encrypt", user, "owner", ...args, "--");

  it.each([
    ["40"],
    ["128", "--use-aes=n"],
    ["128", "--use-aes=n", "--force-V4"],
    ["128", "--use-aes=y", "--cleartext-metadata"],
    ["256", "--force-R5"],
    ["256"],
  ])("signs with %s bits %s", async (...args) => {
    const twice = await signedTwice(encrypted("user", ...args), "user");
    const signed = await sw.pdf.sign(twice, {
      password: "owner",
      field: "approval",
      label: "Confidential",
      reason: "Secret",
    });
    expect(textOf(signed)).not.toMatch(/Secret|Signature1|\(Identity/);
    expect(judge.complaints(signed, "user")).toEqual([]);
    expect(judge.text(signed, "user")).toContain("Confidential");
    expect((await sw.pdf.verify(signed, { password: "user" })).signatures[2].reason).toBe("Secret");
  });

  it.each([["128", "--use-aes=y"], ["256"]])(
    "tells a missing password from a wrong one, with %s bits",
    async (...args) => {
      const pdf = encrypted("sénha", ...args);
      expect(await outcome(sw.pdf.sign(pdf))).toBe("pdf_password_required");
      expect(await outcome(sw.pdf.sign(pdf, { password: "senha" }))).toBe("pdf_password_incorrect");
      expect(await outcome(sw.pdf.sign(pdf, { password: "se\u0301nha" }))).toBe("accepted");
    },
  );

  it("follows the permissions, unless the owner signs", async () => {
    const closed = encrypted("", "256", "--modify=none");
    expect(await outcome(sw.pdf.sign(closed))).toBe("pdf_permission_denied");
    expect(await outcome(sw.pdf.sign(closed, { password: "owner", label: "Mine" }))).toBe("accepted");
    const fillable = encrypted("", "256", "--modify=form");
    expect(await outcome(sw.pdf.sign(fillable, { field: "approval" }))).toBe("accepted");
    expect(await outcome(sw.pdf.sign(fillable, { label: "New stamp" }))).toBe("pdf_permission_denied");
  });

  it("names encryption that is not by password", async () => {
    const pdf = buildPdf({ 6: "<</Filter/Adobe.PubSec/V 4>>" }, "/Encrypt 6 0 R");
    expect(await outcome(sw.pdf.sign(pdf))).toBe("pdf_encryption_unsupported");
  });
});

describe("fields, certification and locks", () => {
  const approval = (entries) => formPdf({ 10: objectText(formPdf(), 10).replace(/>>$/, `${entries}>>`) });

  it("signs into an empty field once", async () => {
    const signed = await sw.pdf.sign(formPdf(), { field: "approval" });
    expect((await sw.pdf.verify(signed)).signatures.map(({ field }) => field)).toEqual(["approval"]);
    expect(judge.text(signed)).toContain("Digitally signed by");
    for (const field of ["approval", "amount", "a.b"]) {
      expect(await outcome(sw.pdf.sign(signed, { field }))).toBe("pdf_field_unavailable");
    }
  });

  it("finds a nested field whose widget is apart", async () => {
    const pdf = buildPdf({
      1: catalog("/AcroForm<</Fields[6 0 R]>>"),
      3: page("/Annots[8 0 R]"),
      6: "<</T(buyer)/FT/Sig/Kids[7 0 R]>>",
      7: "<</T<FEFF627F>/Parent 6 0 R/Kids[8 0 R]>>",
      8: "<</Subtype/Widget/Parent 7 0 R/Rect[20 20 220 70]>>",
    });
    const signed = await sw.pdf.sign(await sw.pdf.sign(pdf), { field: "buyer.承", label: "Bought" });
    expect((await sw.pdf.verify(signed)).signatures.map(({ field }) => field)).toEqual([
      "Signature1",
      "buyer.承",
    ]);
    expect(judge.text(signed)).toContain("Bought");
  });

  it.each([
    [1, "pdf_certification_conflict"],
    [2, "accepted"],
    [3, "accepted"],
  ])("certifies at level %i", async (certify, next) => {
    const certified = await sw.pdf.sign(formPdf(), { certify });
    const objects = judge.objects(certified);
    const value = objects[objects[objects["1 0 R"]["/Perms"]]["/DocMDP"]];
    expect(value["/Reference"][0]).toMatchObject({
      "/TransformMethod": "/DocMDP",
      "/TransformParams": { "/P": certify },
    });
    expect(judge.validInPoppler(certified)).toBe(1);
    expect(await outcome(sw.pdf.sign(certified, { field: "approval" }))).toBe(next);
  });

  it("certifies only first", async () => {
    expect(await outcome(sw.pdf.sign(await sw.pdf.sign(buildPdf()), { certify: 2 }))).toBe(
      "pdf_certification_conflict",
    );
  });

  it("does not sign into a locked field, nor past an author's final lock", async () => {
    const locked = await sw.pdf.sign(formPdf(), { lock: { action: "all" } });
    expect(await outcome(sw.pdf.sign(locked, { field: "approval" }))).toBe("pdf_certification_conflict");
    expect(await outcome(sw.pdf.verify(await sw.pdf.sign(locked)))).toBe("accepted");
    const final = await sw.pdf.sign(approval("/Lock<</Action/All/P 1>>"), { field: "approval" });
    expect(await outcome(sw.pdf.sign(final))).toBe("pdf_certification_conflict");
  });

  it("meets required seed values", async () => {
    const pdf = approval("/SV<</Ff 8/Reasons[(Agreed)]/SubFilter[/adbe.pkcs7.sha1]>>");
    expect(await outcome(sw.pdf.sign(pdf, { field: "approval" }))).toBe("pdf_field_unavailable");
    expect(await outcome(sw.pdf.sign(pdf, { field: "approval", reason: "Agreed" }))).toBe("accepted");
  });
});

describe("the signature dictionary", () => {
  it("keeps text as text", async () => {
    const texts = {
      reason: ") >>\nendobj\n4 0 obj",
      location: "/ByteRange [0 0 0 0] %%EOF",
      contactInfo: "иван@example.org",
      name: "😀\\",
    };
    const { signatures } = await sw.pdf.verify(await sw.pdf.sign(await sw.pdf.sign(buildPdf()), texts));
    expect(signatures[1]).toMatchObject(texts);
  });

  it("writes ICP-Brasil's filter", async () => {
    const signed = await sw.pdf.sign(buildPdf(), { subFilter: "PBAD.PAdES" });
    expect(Object.values(judge.objects(signed))).toContainEqual(
      expect.objectContaining({ "/Filter": "/PBAD_PAdES", "/SubFilter": "/PBAD.PAdES" }),
    );
    expect((await sw.pdf.verify(signed)).signatures[0].subFilter).toBe("PBAD.PAdES");
  });

  it("verifies a CMS that ends in a zero byte", async () => {
    for (let attempt = 0; ; attempt++) {
      const signed = await sw.pdf.sign(buildPdf(), { signer: "ec", reason: `${attempt}` });
      const cms = Buffer.from(/\/Contents <(\w+)>/.exec(textOf(signed))[1], "hex");
      if (cms[cms.readUInt16BE(2) + 3] !== 0) continue;
      expect(await outcome(sw.pdf.verify(signed))).toBe("accepted");
      return;
    }
  });

  it.each([
    [{ placeholderSize: 100 }, "placeholder_size_out_of_range"],
    [{ placeholderSize: 256 }, "cms_der_too_large"],
    [{ certify: 4 }, "invalid_argument"],
    [{ reason: 7 }, "invalid_argument"],
    [{ lock: { action: "include" } }, "invalid_argument"],
    [{ lock: { action: "include", fields: ["amuont"] } }, "invalid_argument"],
    [{ appearance: { page: 2 } }, "invalid_argument"],
    [{ appearance: { box: [390, 0, 100, 50] } }, "invalid_argument"],
    [{ field: "approval", appearance: { page: 1 } }, "invalid_argument"],
  ])("refuses %j", async (options, code) => {
    expect(await outcome(sw.pdf.sign(formPdf(), options))).toBe(code);
  });
});

describe("signatures that cannot stand", () => {
  const ranged = (pdf, change) =>
    patched(pdf, /\/ByteRange \[([\d ]+)\] */, (all, range) =>
      `/ByteRange [${change(range.split(" ").map(Number)).join(" ")}]`.padEnd(all.length),
    );

  it.each([
    ["a changed byte", (pdf) => patched(pdf, "Pay 100", "Pay 900"), "message_digest_mismatch"],
    [
      "a range past the end",
      (pdf) => ranged(pdf, ([a, b, c, d]) => [a, b, c, d + 50]),
      "byte_range_out_of_bounds",
    ],
    [
      "a range that skips the start",
      (pdf) => ranged(pdf, ([, b, c, d]) => [9, b, c, d]),
      "byte_range_invalid",
    ],
    [
      "an empty value",
      (pdf) => patched(pdf, /(?<=\/Contents <)\w+/, (hex) => "0".repeat(hex.length)),
      "malformed_signature_contents",
    ],
    ["text hidden in the padding", (pdf) => patched(pdf, /0{8}>/, " junk 00>"), "byte_range_invalid"],
    [
      "an unknown kind",
      (pdf) => patched(pdf, "ETSI.CAdES.detached", "adbe.x509.dsa_sha1 "),
      "unsupported_sub_filter",
    ],
    [
      "a CMS named as a bare signature",
      (pdf) => patched(pdf, "ETSI.CAdES.detached", "adbe.x509.rsa_sha1 "),
      "malformed_signature_contents",
    ],
  ])("refuses %s", async (_, spoil, code) => {
    const spoiled = spoil(await sw.pdf.sign(buildPdf()));
    expect(await outcome(sw.pdf.verify(spoiled))).toBe(code);
    expect((await sw.inspect(spoiled)).signatures.map(({ intact }) => intact)).toEqual([false]);
  });

  it("still reports the others", async () => {
    const once = await sw.pdf.sign(buildPdf());
    const update = (await sw.pdf.sign(once)).subarray(once.length);
    const spoiled = joined(once, patched(update, "/Contents <3082", "/Contents <3001"));
    expect((await sw.inspect(spoiled)).signatures.map(({ intact }) => intact)).toEqual([true, false]);
    expect(await outcome(sw.pdf.verify(spoiled))).not.toBe("accepted");
  });

  it("does not take text that looks like a signature for one", async () => {
    const signed = await sw.pdf.sign(buildPdf());
    expect(await outcome(sw.pdf.verify(buildPdf({ 6: stream(textOf(signed), "/Type/EmbeddedFile") })))).toBe(
      "no_signature",
    );
  });
});

it("satisfies PDFBox, which also reads the reason back", () => {
  expect(forPdfbox.length).toBeGreaterThan(20);
  const expected = [
    { valid: true, reason: "" },
    { valid: true, reason: "João 承認 (a\\b)" },
  ];
  expect(judge.pdfbox(forPdfbox)).toEqual(forPdfbox.map(() => expected));
});
