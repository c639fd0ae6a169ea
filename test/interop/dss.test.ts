import { describe, expect, it } from "vitest";
import { dssJudge } from "../support/dss.ts";
import { testInstance } from "../support/keys.ts";
import { formPdf, patched } from "../support/pdf.ts";
import { bytes, text } from "../support/xml.ts";

const { sw, pki } = await testInstance();
const dss = dssJudge(pki.ca);

const PDF = formPdf();
const XML = bytes(
  '<Invoice xmlns="urn:invoice" xmlns:iso="urn:iso"><Total unit="iso:EUR">100</Total></Invoice>',
);
const detached = { document: XML };

const KINDS = [
  ["PAdES", "pdf", PDF, {}],
  ["PAdES", "pdf", PDF, { certify: 1, signer: "ec", label: "Approved" }],
  ["XAdES", "xml", XML, {}],
  ["XAdES", "xml", XML, { allowCosigning: false, signer: "ec", role: "Supplier", commitment: "origin" }],
  ["XAdES", "xml", XML, { canonicalization: "c14n", alg: "RS256" }],
  ["XAdES", "xml", XML, { packaging: "enveloping" }],
  ["XAdES", "xml", XML, { packaging: "detached" }, detached],
  ["CAdES", "cms", XML, { packaging: "attached", signer: "ec" }],
  ["CAdES", "cms", XML, { packaging: "detached" }, detached],
];
const TIMESTAMPS = { b: 0, t: 1, lt: 1, lta: 2 };

const cases = [];
for (const [family, format, input, options, content] of KINDS) {
  for (const baseline of Object.keys(TIMESTAMPS)) {
    const signed = await sw[format].sign(input, { signer: "signing", ...options, baseline });
    cases.push({ level: `${family}-BASELINE-${baseline.toUpperCase()}`, options, baseline, signed, content });
  }
}

const longTerm = { signer: "signing", baseline: "lt" };
const replaced = (signed, from, to) => bytes(text(signed).replace(from, to));
const others = {
  cosigned: { signed: await sw.xml.sign(await sw.xml.sign(XML, longTerm), { ...longTerm, signer: "ec" }) },
  changedPdf: { signed: patched(await sw.pdf.sign(PDF, longTerm), "Pay 100", "Pay 900") },
  changedXml: { signed: replaced(await sw.xml.sign(XML, longTerm), ">100<", ">900<") },
  reboundPrefix: { signed: replaced(await sw.xml.sign(XML, longTerm), "urn:iso", "urn:other") },
  changedContent: { signed: await sw.cms.sign(XML, longTerm), content: { document: PDF } },
  outOfSchema: { signed: replaced(await sw.xml.sign(XML, longTerm), "<ds:KeyInfo>", '<ds:KeyInfo odd="1">') },
};

const findings = dss([...cases, ...Object.values(others)]);
const found = (name) => findings[cases.length + Object.keys(others).indexOf(name)];

describe("the EU's DSS", () => {
  it.each(cases.map((each, index) => [each.level, each.options, each.baseline, findings[index]]))(
    "finds %s with %j",
    (level, _, baseline, signatures) => {
      // Offline, it has revocation data only from LT on.
      const verdict = baseline.startsWith("lt")
        ? { indication: "TOTAL_PASSED", errors: [] }
        : { indication: "INDETERMINATE", subIndication: "CERTIFICATE_CHAIN_GENERAL_FAILURE" };
      const timestamps = Array(TIMESTAMPS[baseline]).fill({ intact: true });
      expect(signatures).toMatchObject([{ level, intact: true, schemaValid: true, timestamps, ...verdict }]);
    },
  );

  it("passes both signatures of a co-signed document, each over all of it", () => {
    const passed = { schemaValid: true, indication: "TOTAL_PASSED", scopes: ["FULL"] };
    expect(found("cosigned")).toMatchObject([passed, passed]);
  });

  it.each(["changedPdf", "changedXml", "reboundPrefix", "changedContent"])("fails %s", (name) => {
    expect(found(name)).toMatchObject([{ intact: false, indication: "TOTAL_FAILED" }]);
  });

  it("does check the schema", () => {
    expect(found("outOfSchema")).toMatchObject([{ intact: true, schemaValid: false }]);
  });
});
