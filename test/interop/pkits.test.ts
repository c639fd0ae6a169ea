import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { validatePath as validatePortably } from "../../src/index.ts";
import { validatePath } from "../../src/node.ts";
import { corpusBytes, corpusPath, hasCorpus, manifest } from "../support/corpus.ts";
import { outcome } from "../support/tools.ts";

const at = new Date("2020-06-01");
/** DSA keys that inherit their parameters are not supported. */
const EXCLUDED = "ValidDSAParameterInheritanceTest5EE.crt";

const certificate = (name) => corpusBytes(`pkits/certs/${name}`);
const crl = (name) => corpusBytes(`pkits/crls/${name}`);
const cases = hasCorpus ? JSON.parse(readFileSync(corpusPath("pkits/pkits.json"), "utf8")) : [];

function inputOf({ cert, other_certs = [], crls = [], params = {} }) {
  return {
    at,
    leaf: certificate(cert),
    intermediates: other_certs.map(certificate),
    anchors: [certificate("TrustAnchorRootCertificate.crt")],
    crls: [...crls, "TrustAnchorRootCRL.crl"].map(crl),
    policies: params.user_initial_policy_set,
    requireExplicitPolicy: params.initial_explicit_policy,
    inhibitPolicyMapping: params.initial_policy_mapping_inhibit,
    inhibitAnyPolicy: params.initial_any_policy_inhibit,
    allowedAlgs: cert.includes("DSA") ? ["DSA", "SHA1"] : [],
  };
}

describe.skipIf(!hasCorpus)("NIST PKITS", () => {
  const included = cases.filter(({ cert }) => cert !== EXCLUDED);

  test.each(included)("$id $name", async (one) => {
    const result = await outcome(validatePath(inputOf(one)));
    expect(result === "accepted", result).toBe(!one.error);
    if (one.error?.class === "RevokedError") expect(result).toMatch(/^(cert_revoked|revocation_unknown)$/);
  });

  test("each named case holds with every CA certificate and CRL of the suite at hand", async () => {
    const intermediates = readdirSync(corpusPath("pkits/certs"))
      .filter((name) => !name.endsWith("EE.crt"))
      .map(certificate);
    const crls = readdirSync(corpusPath("pkits/crls")).map(crl);
    const rows = manifest("pkits/certs/").filter((row) => row.expect.path && !row.file.endsWith(EXCLUDED));
    const wrong = [];
    for (const { file, expect: expected } of rows) {
      const input = { ...inputOf({ cert: file.split("/").at(-1) }), intermediates, crls };
      if (((await outcome(validatePath(input))) === "accepted") !== (expected.path === "valid"))
        wrong.push(file);
    }
    expect(rows.length).toBeGreaterThan(200);
    expect(wrong).toEqual([]);
  });

  test("the portable core agrees on the signature cases", async () => {
    for (const one of included.slice(0, 3)) {
      expect((await outcome(validatePortably(inputOf(one)))) === "accepted").toBe(!one.error);
    }
  });

  test("revocation is left aside without crls, and demanded with an empty list", async () => {
    const input = inputOf(cases[0]);
    expect(await validatePath({ ...input, crls: undefined })).toHaveLength(3);
    expect(await outcome(validatePath({ ...input, crls: [] }))).toBe("revocation_unknown");
    expect(await outcome(validatePath({ ...input, intermediates: [] }))).toBe("incomplete_chain");
    expect(await outcome(validatePath({ ...input, maxDepth: 1 }))).toBe("limit_exceeded");
    expect(await outcome(validatePath({ ...input, at: new Date("2031-01-01") }))).toBe("cert_expired");
  });
});
