import { createHash, generateKeyPairSync, sign } from "node:crypto";
import { writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { readAll } from "../../src/domain/basics/bytes/source.ts";
import { writeManifest } from "../../src/domain/formats/asic/manifests.ts";
import { developmentName } from "../../src/domain/pki/issuing/development.ts";
import { corpusPath, hasCorpus } from "../support/corpus.ts";
import { dssJudge } from "../support/dss.ts";
import { testInstance } from "../support/keys.ts";
import { must, outcome, scratch } from "../support/tools.ts";
import { bytes, text } from "../support/xml.ts";
import { rezipped, unzipped } from "../support/zip.ts";

const path = scratch();
const { sw, pki, certificates, reopen } = await testInstance();
const FILES = { "leping õ+ü 100%.txt": "Pay 100", "annex/prices & terms.csv": "a,1\n" };
const [NAME] = Object.keys(FILES);
const ONE = { [NAME]: FILES[NAME] };
const RSA = { signer: "signing", alg: "RS256" };
const EC = { signer: "ec" };

const KINDS = [
  { api: sw.asic, files: FILES, signatureFormat: "xades", format: "asic-e" },
  { api: sw.asic, files: FILES, signatureFormat: "cades", format: "asic-e" },
  { api: sw.asicS, files: ONE, signatureFormat: "xades", format: "asic-s" },
  { api: sw.asicS, files: ONE, signatureFormat: "cades", format: "asic-s" },
];
const made = [];
for (const kind of KINDS) {
  const { api, files, signatureFormat } = kind;
  kind.signed = await api.sign(files, { ...RSA, signatureFormat });
  for (const baseline of ["b", "t", "lt", "lta"]) {
    const first = await api.sign(files, { ...RSA, signatureFormat, baseline });
    made.push({ ...kind, baseline, how: "two signers", signed: await api.sign(first, { ...EC, baseline }) });
  }
  const extended = await api.extend(await api.sign(kind.signed, EC), { baseline: "lta" });
  made.push({
    ...kind,
    baseline: "lta",
    how: "extended and renewed",
    signed: await api.extend(extended, { baseline: "lta" }),
  });
}

const named = (entries, pattern) => Object.keys(entries).filter((name) => pattern.test(name));
const filesOf = ({ files }) => Object.fromEntries(files.map(({ name, content }) => [name, text(content)]));
const sha256 = (content) => createHash("sha256").update(content).digest("hex");
let saves = 0;
function saved(content) {
  writeFileSync(path(`${++saves}`), content);
  return path(`${saves}`);
}

const unsignedOf = async (files) => readAll(await sw.asic.create(files));
const manifestOf = (seal, container, names) =>
  writeManifest(
    { name: seal },
    "sha256",
    names.map((name) => ({ name, digest: Buffer.from(sha256(unzipped(container)[name]), "hex") })),
  );

/** Each signature file, with what it is over. This DSS has no reader of containers. */
function forDss({ signed }) {
  const entries = unzipped(signed);
  return named(entries, /signature/).map((name) => {
    const [list] = named(entries, /ASiCManifest/).filter((one) => text(entries[one]).includes(name));
    const over = list ? [list] : named(entries, /^(?!META-INF|mimetype)/);
    return { signed: entries[name], content: Object.fromEntries(over.map((one) => [one, entries[one]])) };
  });
}
const byDss = dssJudge(pki.ca)(made.flatMap(forDss));
for (const one of made) one.byDss = byDss.splice(0, forDss(one).length).flat();

describe.each(made)("$format with $signatureFormat at $baseline, $how", (one) => {
  const { signed, files, format, signatureFormat, baseline } = one;

  test("passes, with its files", async () => {
    const result = await sw.asic.verify(signed);
    expect(filesOf(result)).toEqual(files);
    const signers = result.signatures.filter(({ kind }) => kind === "signature");
    expect(signers).toMatchObject(Array(2).fill({ baseline, signatureFormat, files: Object.keys(files) }));
    expect(await sw.inspect(signed)).toMatchObject({
      format,
      files: Object.keys(files).map((name) => ({ name, signed: true })),
    });
  });

  test("is sound to unzip and to DSS", () => {
    must("unzip", ["-tq", saved(signed)]);
    expect(text(signed.subarray(30, 69))).toBe(`mimetypeapplication/vnd.etsi.${format}+zip`);
    // Its archive timestamp is a file of the container, which this DSS does not see.
    const level = baseline === "lta" && format === "asic-e" && signatureFormat === "cades" ? "lt" : baseline;
    const expected = {
      level: `${signatureFormat === "xades" ? "XAdES" : "CAdES"}-BASELINE-${level.toUpperCase()}`,
      intact: true,
      schemaValid: true,
      ...(level.startsWith("lt") && { indication: "TOTAL_PASSED" }),
    };
    expect(one.byDss).toMatchObject([expected, expected]);
    expect(one.byDss.flatMap(({ timestamps }) => timestamps).filter(({ intact }) => !intact)).toEqual([]);
  });
});

test("edockit passes each XAdES container, and fails a changed one", () => {
  const script = `
    import { readFileSync } from "node:fs";
    import { parseEdoc, verifySignature } from "edockit";
    const offline = { checkRevocation: false, verifyTimestamps: false };
    const found = [];
    for (const file of process.argv.slice(1)) {
      const { signatures, files } = parseEdoc(readFileSync(file));
      found.push(await Promise.all(signatures.map(async (one) => (await verifySignature(one, files, offline)).isValid)));
    }
    console.log(JSON.stringify(found));`;
  const own = made
    .filter((one) => one.format === "asic-e" && one.signatureFormat === "xades")
    .map(({ signed }) => signed);
  const files = [...own, rezipped(own[0], { [NAME]: "Pay 900" })].map(saved);
  const { stdout } = must(process.execPath, ["--input-type=module", "-e", script, ...files]);
  expect(JSON.parse(stdout.trim().split("\n").at(-1))).toEqual([
    ...own.map(() => [true, true]),
    [false, false],
  ]);
});

test.skipIf(!hasCorpus)("every XML file fits its schema", () => {
  const catalog = saved(`<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">
    <system systemId="http://www.w3.org/TR/2002/REC-xmldsig-core-20020212/xmldsig-core-schema.xsd" uri="file://${corpusPath("schemas/xmldsig/xmldsig-core-schema.xsd")}"/></catalog>`);
  for (const [pattern, schema] of [
    [/signatures|ASiC/, "en_31916201v010101"],
    [/\/manifest/, "OpenDocument_manifest_v1_2"],
  ]) {
    const files = made
      .map(({ signed }) => unzipped(signed))
      .flatMap((entries) => named(entries, pattern).map((name) => saved(entries[name])));
    const { stderr } = must(
      "xmllint",
      ["--nonet", "--noout", "--schema", corpusPath(`schemas/asic/${schema}.xsd`), ...files],
      {
        env: { ...process.env, XML_CATALOG_FILES: catalog },
      },
    );
    expect(stderr.match(/ validates$/gm)).toHaveLength(files.length);
  }
});

test("openssl confirms each archive manifest's timestamp, and the digests in it", () => {
  const entries = unzipped(
    made.findLast((one) => one.format === "asic-e" && one.signatureFormat === "cades").signed,
  );
  const lists = named(entries, /ASiCArchiveManifest/);
  expect(lists.toSorted()).toEqual([
    "META-INF/ASiCArchiveManifest.xml",
    "META-INF/ASiCArchiveManifest001.xml",
  ]);
  expect(text(entries["META-INF/ASiCArchiveManifest.xml"])).toMatch(
    /Manifest001.xml" MimeType="text\/xml" Rootfile="true"/,
  );
  for (const list of lists) {
    const [, token] = /SigReference URI="(.*?)"/.exec(text(entries[list]));
    // `openssl ts` cannot read a token that holds OCSP answers, as the older one does.
    const checking = [
      "cms",
      "-verify",
      "-inform",
      "DER",
      "-purpose",
      "timestampsign",
      "-CAfile",
      saved(pki.ca),
    ];
    const { stdout } = must("openssl", [...checking, "-in", saved(entries[token])], { encoding: "hex" });
    expect(stdout).toContain(sha256(entries[list]));
    for (const [, uri, digest] of text(entries[list]).matchAll(
      /DataObjectReference URI="(.*?)".*?DigestValue>(.*?)</g,
    ))
      expect(Buffer.from(digest, "base64").toString("hex")).toBe(sha256(entries[decodeURIComponent(uri)]));
  }
});

describe.each(KINDS)("$format with $signatureFormat", ({ api, signed, files, format, signatureFormat }) => {
  const judged = async (container) => [
    (await sw.inspect(container)).verdict,
    await outcome(api.verify(container)),
  ];
  const isBare = format === "asic-s" && signatureFormat === "cades";
  const [signatureFile] = named(unzipped(signed), /signature/);

  test.each([
    "added.txt",
    "META-INF/added.txt",
    "META-INF/container.xml",
    "META-INF/ASiCManifest9.xml",
    "META-INF/signatures9.xml",
    "META-INF/evidencerecord-signatures.xml",
    "__MACOSX/._a",
  ])("is partial with %s added", async (name) => {
    const changed = rezipped(signed, { [name]: "<Pay>900</Pay>" });
    expect(await judged(changed)).toEqual(["partial", "partial_coverage"]);
    expect((await sw.inspect(changed)).files.filter((file) => !file.signed).map((file) => file.name)).toEqual(
      [name],
    );
    expect(await outcome(sw.inspect(changed, { extract: true }))).toBe("verdict_too_low");
  });

  test("is broken with a file changed, removed or renamed", async () => {
    const changed = rezipped(signed, { [NAME]: "Pay 900" });
    expect(await judged(changed)).toEqual(["broken", isBare ? "message_digest_mismatch" : "digest_mismatch"]);
    expect((await sw.inspect(changed)).files.some((file) => file.signed)).toBe(false);
    expect(await outcome(api.extend(changed, { baseline: "t" }))).toMatch(/digest_mismatch/);
    expect(await judged(rezipped(signed, { [NAME]: undefined }))).toEqual(["broken", "reference_not_found"]);
    if (!isBare)
      expect(await judged(rezipped(signed, { [NAME]: undefined, "other.txt": files[NAME] }))).toEqual([
        "broken",
        "reference_not_found",
      ]);
  });

  test("is unsigned without its signature, and broken with a damaged one beside it", async () => {
    expect(await judged(rezipped(signed, { [signatureFile]: undefined }))).toEqual([
      "unsigned",
      "no_signature",
    ]);
    for (const name of ["META-INF/signature9.p7s", "META-INF/signatures9.xml", "META-INF/timestamp9.tst"]) {
      const [verdict, code] = await judged(rezipped(signed, { [name]: "<damaged" }));
      expect([verdict, code === "accepted"]).toEqual(["broken", false]);
    }
  });

  test("refuses a second signer who is not allowed, a payload, and a signature of the other format", async () => {
    const strict = await reopen({
      trustPolicy: { type: "pinned", pins: [{ certificate: certificates.signing.der, subject: "a" }] },
    });
    expect((await strict.asic.verify(signed)).subject).toBe("a");
    expect(await outcome(strict.asic.verify(await api.sign(signed, EC)))).toBe("unknown_signer");
    expect(await outcome(api.verify(signed, { payload: "Pay 900" }))).toBe("invalid_argument");
    const other = signatureFormat === "xades" ? "cades" : "xades";
    expect(await outcome(api.sign(signed, { ...EC, signatureFormat: other }))).toBe("invalid_argument");
  });

  test("is signed in two phases, and not for another file", async () => {
    const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
    const chain = [
      await pki.issue({
        spki: publicKey.export({ type: "spki", format: "der" }),
        subject: developmentName("Remote"),
      }),
    ];
    for (const [document, options] of [
      [bytes("Pay 100"), { fileName: "a.txt", signatureFormat }],
      [signed, {}],
    ]) {
      const { message, state } = await api.prepare(document, { chain, baseline: "t", ...options });
      expect(state).not.toContain(btoa("Pay 100").slice(0, 8));
      const value = sign("sha256", message, privateKey);
      expect((await sw.inspect(await api.assemble(document, state, value))).verdict).toBe("intact");
      if (document !== signed)
        expect(await outcome(api.assemble("Pay 900", state, value))).toBe("prepared_state_mismatch");
    }
  });
});

describe("coverage", () => {
  test("a file that only the second signer signed leaves it partial, and that signer is told", async () => {
    const warnings = [];
    const twice = await sw.asic.sign(rezipped(KINDS[0].signed, { "new.txt": "more" }), {
      ...EC,
      onWarning: (one) => warnings.push(one),
    });
    expect(warnings).toEqual([expect.stringContaining('did not sign "new.txt"')]);
    expect((await sw.inspect(twice)).signatures).toMatchObject([
      { verdict: "partial" },
      { covers: "all 3 files" },
    ]);
    expect(await outcome(sw.asic.verify(twice))).toBe("partial_coverage");
  });

  test("a signature over something else covers no file", async () => {
    const forged = [
      [
        "META-INF/signature.p7s",
        await sw.cms.sign("Pay 100", { ...EC, packaging: "attached" }),
        "message_digest_mismatch",
      ],
      [
        "META-INF/signatures.xml",
        await sw.xml.sign("Pay 100", { ...EC, packaging: "enveloping" }),
        "partial_coverage",
      ],
      ["META-INF/signatures.xml", await sw.xml.sign("<Pay>100</Pay>", EC), "unsigned_content"],
    ];
    const unsigned = await sw.asicS.create({ "a.txt": "Pay 900" });
    for (const [name, signature, code] of forged)
      expect(
        await outcome(sw.asic.verify(rezipped(unsigned.read(0, unsigned.size), { [name]: signature }))),
      ).toBe(code);
  });

  test("mimetype holds no document", async () => {
    const mimetype = "application/vnd.etsi.asic-e+zip\nPay 900".padEnd(300);
    expect(await outcome(sw.asic.verify(rezipped(KINDS[0].signed, { mimetype })))).toBe("partial_coverage");
  });

  test("a manifest cannot be changed to list another file", async () => {
    const list = "META-INF/ASiCManifest001.xml";
    const edited = text(unzipped(KINDS[1].signed)[list]).replace("annex/", "");
    expect(await outcome(sw.asic.verify(rezipped(KINDS[1].signed, { [list]: edited })))).toBe(
      "message_digest_mismatch",
    );
  });

  test("an archive timestamp proves nothing once a file under it has changed", async () => {
    const archived = await sw.asic.extend(KINDS[1].signed, { baseline: "lta" });
    const name = "META-INF/signature001.p7s";
    const swapped = rezipped(archived, { [name]: unzipped(KINDS[1].signed)[name] });
    expect((await sw.inspect(swapped)).signatures[0]).toMatchObject({
      intact: true,
      baseline: "b",
      provenTime: null,
    });
    expect(await outcome(sw.asic.verify(swapped))).toBe("timestamp_invalid");
  });

  test("a signature without a manifest says that the name is not signed, whatever mimetype claims", async () => {
    const changes = {
      mimetype: "application/vnd.etsi.asic-e+zip",
      [NAME]: undefined,
      "run.bat": FILES[NAME],
    };
    expect((await sw.asic.verify(rezipped(KINDS[3].signed, changes))).signatures).toMatchObject([
      { covers: '"run.bat", but not its name' },
    ]);
  });

  test("of canonical forms, the content is the one that every signer has signed", async () => {
    const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
    const spki = publicKey.export({ type: "spki", format: "der" });
    const { der } = await pki.issue({ spki, subject: developmentName("Canonical") });
    const [DS, C14N] = ["http://www.w3.org/2000/09/xmldsig#", "http://www.w3.org/2001/10/xml-exc-c14n#"];
    const method = (name, uri) => `<${name} Algorithm="${uri}"></${name}>`;
    const base64 = (data) => Buffer.from(data).toString("base64");
    function signatureOver(form, transform) {
      const info = `<SignedInfo xmlns="${DS}">${method("CanonicalizationMethod", C14N)}${method("SignatureMethod", "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256")}<Reference URI="a.xml"><Transforms>${method("Transform", transform)}</Transforms>${method("DigestMethod", "http://www.w3.org/2001/04/xmlenc#sha256")}<DigestValue>${base64(Buffer.from(sha256(form), "hex"))}</DigestValue></Reference></SignedInfo>`;
      const value = sign("sha256", bytes(info), { key: privateKey, dsaEncoding: "ieee-p1363" });
      return `<Signature xmlns="${DS}">${info}<SignatureValue>${base64(value)}</SignatureValue><KeyInfo><X509Data><X509Certificate>${base64(der)}</X509Certificate></X509Data></KeyInfo></Signature>`;
    }
    const commented = "<Pay>100<!-- or 900 --></Pay>";
    const container = rezipped(await unsignedOf({ "a.xml": commented }), {
      "META-INF/signatures0.xml": signatureOver(commented, `${C14N}WithComments`),
      "META-INF/signatures1.xml": signatureOver("<Pay>100</Pay>", C14N),
    });
    expect(filesOf(await sw.inspect(container, { extract: true }))).toEqual({ "a.xml": "<Pay>100</Pay>" });
  });

  test("an archive manifest lists mimetype too where a signer has signed it", async () => {
    const unsigned = await unsignedOf({ "a.txt": "Pay 100" });
    const list = manifestOf("META-INF/signature.p7s", unsigned, ["a.txt", "mimetype"]);
    const signed = rezipped(unsigned, {
      "META-INF/ASiCManifest.xml": list,
      "META-INF/signature.p7s": await sw.cms.sign(list, EC),
    });
    const { signatures } = await sw.asic.verify(await sw.asic.extend(signed, { baseline: "lta" }));
    expect(signatures[0].baseline).toBe("lta");
  });

  test.each(KINDS)(
    "no file under an evidence record changes in $format with $signatureFormat",
    async (kind) => {
      const [name] = named(unzipped(kind.signed), /signature/);
      const record = "META-INF/evidencerecord001.ers";
      const recorded = rezipped(kind.signed, {
        [record]: "not checked",
        "META-INF/ASiCEvidenceRecordManifest001.xml": manifestOf(record, kind.signed, [name]),
      });
      const warnings = [];
      const extended = await sw.asic.extend(recorded, {
        baseline: "t",
        onWarning: (one) => warnings.push(one),
      });
      expect(sha256(unzipped(extended)[name])).toBe(sha256(unzipped(recorded)[name]));
      expect(warnings).toContainEqual(expect.stringContaining("under an evidence record"));
      expect(await outcome(sw.asic.sign(recorded, EC))).toBe(
        kind.format === "asic-e" ? "accepted" : "would_break_signature",
      );
    },
  );

  test("validation data that came after the archive timestamp makes LT, and not LTA", async () => {
    const [stamped, name] = [
      await sw.asic.extend(KINDS[1].signed, { baseline: "t" }),
      "META-INF/timestamp.tst",
    ];
    const list = manifestOf(name, stamped, named(unzipped(stamped), /^(?!mimetype)/));
    const token = unzipped(
      await sw.asicS.extend(await sw.asicS.create({ list }), { baseline: "t", onWarning() {} }),
    )[name];
    const archived = rezipped(stamped, { "META-INF/ASiCArchiveManifest.xml": list, [name]: token });
    const baselineAt = async (baseline) =>
      (await sw.asic.verify(await sw.asic.extend(archived, { baseline }))).signatures[0].baseline;
    expect([await baselineAt("lt"), await baselineAt("lta")]).toEqual(["lt", "lta"]);
  });

  test("the first seal keeps a list of files that an evidence record is over", async () => {
    const [unsigned, list] = [await unsignedOf({ "a.txt": "Pay 100" }), "META-INF/manifest.xml"];
    const recorded = rezipped(unsigned, {
      [list]: "<theirs/>",
      "META-INF/evidencerecord.ers": "not checked",
      "META-INF/ASiCEvidenceRecordManifest.xml": manifestOf("META-INF/evidencerecord.ers", unsigned, [list]),
    });
    for (const sealed of [
      await sw.asic.sign(recorded, EC),
      await sw.asic.sign(recorded, { ...EC, signatureFormat: "cades" }),
      await sw.asic.extend(recorded, { baseline: "t", onWarning() {} }),
    ])
      expect(text(unzipped(sealed)[list])).toBe("<theirs/>");
  });

  test("a changed container inside a CMS is not passed over", async () => {
    const ambiguous = Buffer.concat([KINDS[0].signed, bytes("more")]);
    expect((await sw.inspect(await sw.cms.sign(ambiguous, { ...EC, packaging: "attached" }))).verdict).toBe(
      "broken",
    );
  });
});

describe.each([
  ["asic", FILES],
  ["asicS", ONE],
])("timestamps alone, in sw.%s", (api, files) => {
  test("show when the files existed, and pass for no signature", async () => {
    const options = { baseline: "lta", onWarning() {} };
    const renewed = await sw[api].extend(await sw[api].extend(await sw[api].create(files), options), options);
    const report = await sw.inspect(renewed);
    expect(report).toMatchObject({
      verdict: "unsigned",
      existed: { trusted: true },
      signatures: Array(3).fill({ kind: "timestamp", intact: true }),
    });
    expect(await outcome(sw.asic.verify(renewed))).toBe("no_signature");
    for (const changes of [{ "added.txt": "more" }, { [NAME]: "Pay 900" }])
      expect((await sw.inspect(rezipped(renewed, changes))).existed).toBeUndefined();
    expect(await outcome(async () => sw.asic.verify(await sw[api].sign(renewed, EC)))).toBe(
      api === "asic" ? "accepted" : "would_break_signature",
    );
  });
});

describe("making a container", () => {
  test("adding a signer to ASiC-E keeps every byte of every entry", async () => {
    for (const { signed } of KINDS.slice(0, 2)) {
      const end = Buffer.from(signed).indexOf("PK\x01\x02");
      expect((await sw.asic.sign(signed, EC)).subarray(0, end)).toEqual(signed.subarray(0, end));
    }
  });

  test("a single file takes a name and a type, and several go into ASiC-S as package.zip", async () => {
    const filesIn = async (...call) => (await sw.asic.verify(await sw.asic.sign(...call))).files;
    expect(await filesIn("<a/>", EC)).toEqual([{ name: "document.xml", size: 4, mimeType: "text/xml" }]);
    const typed = await sw.asic.sign("a", { ...EC, fileName: "a.dat", mimeType: "text/x-a" });
    expect(text(unzipped(typed)["META-INF/manifest.xml"])).toContain(
      '"a.dat" manifest:media-type="text/x-a"',
    );
    expect(text(unzipped(await sw.asic.sign(typed, EC))["META-INF/signatures1.xml"])).toContain(">text/x-a<");
    const [packed] = (await sw.asic.verify(await sw.asicS.sign(FILES, EC))).files;
    expect([packed.name, ...Object.keys(unzipped(packed.content))]).toEqual([
      "package.zip",
      ...Object.keys(FILES),
    ]);
  });

  test("a ZIP that only holds a container, or a container given by name, is a data file", async () => {
    const holder = await sw.asicS.sign({ "a.asice": KINDS[0].signed, b: "b" }, EC);
    const plain = unzipped(holder)["package.zip"];
    expect(await sw.asic.list(await sw.asic.sign(plain, EC))).toMatchObject([
      { name: "document", size: plain.length },
    ]);
    expect(await outcome(sw.inspect(plain))).toBe("unsupported_format");
    expect(
      await sw.asic.list(await sw.asic.sign(new Map([["in.asice", KINDS[0].signed]]), EC)),
    ).toMatchObject([{ name: "in.asice" }]);
  });

  test.each([
    [{}],
    [{ "../a": "a" }],
    [{ "": "a" }],
    [{ "a/": "a" }],
    [{ MIMETYPE: "a" }],
    [{ "meta-inf/signatures0.xml": "a" }],
    [{ a: "a", A: "b" }],
    [{ a: "a", "a/b": "b" }],
    [{ a: undefined }],
    [{ "\ud800": "a" }],
    ["a", { fileName: "/a" }],
    ["a", { mimeType: "pdf" }],
    ["a", { filename: "a" }],
    [FILES, { mimeType: "text/plain" }],
    [FILES, { fileName: "a" }],
  ])("refuses %j with %j", async (given, options) => {
    expect(await outcome(sw.asic.sign(given, { ...EC, ...options }))).toBe("invalid_argument");
  });

  test("carries a jurisdiction's claims, except Brazil's, which has none for it", async () => {
    for (const signatureFormat of ["xades", "cades"]) {
      const signed = await sw.asic.sign(FILES, {
        ...EC,
        signatureFormat,
        jurisdiction: "us",
        intent: "I agree",
      });
      const [signature] = (await sw.inspect(signed, { jurisdiction: "us" })).signatures;
      expect(JSON.stringify(signature.jurisdiction)).toContain("I agree");
    }
    await expect(sw.asic.sign(FILES, { ...RSA, jurisdiction: "br" })).rejects.toThrow(
      /no policy for containers/,
    );
  });
});
