import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { beforeAll, describe, expect, it } from "vitest";
import { STRONG_ALGORITHMS } from "../../src/domain/pki/algorithms/registry.ts";
import { open } from "../../src/node.ts";
import { corpusBytes, corpusPath, hasCorpus, manifest } from "../support/corpus.ts";
import { listHost } from "../support/jurisdiction-world.ts";
import { must, scratch } from "../support/tools.ts";

const host = await listHost();
const at = scratch();
const eu = { jurisdiction: "eu" };

async function withInstance(jurisdictions, time, work) {
  const config = {
    allowedAlgs: [...STRONG_ALGORITHMS, "SHA1", "RSA1024"],
    jurisdictions: { ...jurisdictions, mirrors: host.mirrors },
  };
  const sw = await open(config, { clock: { now: () => new Date(time) }, warn: () => {} });
  return work(sw).finally(() => sw.close());
}

it("reads the stored sample of the cache, version 1", async () => {
  const sample = (name) => fileURLToPath(new URL(`../vectors/trust-cache/${name}`, import.meta.url));
  const jurisdictions = {
    cache: sample("v1"),
    eu: { lotlUrl: "https://lists.example/lotl.xml", signers: sample("signer.pem") },
    us: {},
  };
  const { checkedAt } = JSON.parse(readFileSync(sample("v1/eu.json"), "utf8"));
  await withInstance(jurisdictions, checkedAt, async (sw) => {
    const { sources } = await sw.trust.status();
    expect(sources.map(({ state }) => state)).toEqual(["unconfigured", "fresh", "fresh", "missing", "fresh"]);
    const levelIn = async (jurisdiction) =>
      (await sw.inspectFile(sample("signed.xml"), { jurisdiction })).signatures[0].jurisdiction;
    expect((await levelIn("eu")).level).toBe("qes");
    expect((await levelIn("us")).chain.trusted).toBe(true);
  });
  expect(host.asked).toEqual([]);
});

describe.skipIf(!hasCorpus)("the Commission's and the states' real lists", () => {
  const rows = manifest("trust/eu/").filter(({ file }) => file.endsWith(".xml"));
  for (const { file, notes } of rows)
    host.files.set(/location as https:\/\/([^,]+)/.exec(notes)[1], corpusBytes(file));
  // The list of lists is served under an address of our own.
  if (hasCorpus) host.files.set("lists.example/real.xml", corpusBytes("trust/eu/eu-lotl.xml"));
  const real = (work, time = "2026-07-01", cache = at("real")) =>
    withInstance(
      {
        cache,
        eu: { lotlUrl: "https://lists.example/real.xml", signers: corpusPath("trust/eu/lotl-signers.pem") },
      },
      time,
      work,
    );

  let sources;
  beforeAll(async () => {
    ({ sources } = await real((sw) => sw.trust.update(eu)));
  });

  it("are verified and read, in versions 5 and 6, whatever becomes of the others", () => {
    for (const { expect: row } of rows) {
      expect(sources.find(({ territory }) => territory === row.territory)).toMatchObject({
        sequence: Number(row.sequence),
        nextUpdate: new Date(row.next_update).toISOString(),
        state: row.next_update > "2026-07-01" ? "fresh" : "expired",
        problem: null,
      });
    }
    expect(sources.filter(({ state }) => state === "missing")).toHaveLength(sources.length - 5);
    expect(sources).toHaveLength(32);
    const { lists } = JSON.parse(readFileSync(at("real", "eu.json"), "utf8"));
    for (const { file, expect: row } of rows.slice(1)) {
      const type =
        "*[local-name()='ServiceTypeIdentifier'][contains(.,'/CA/') or contains(.,'/TSA') or contains(.,'/OCSP')]";
      const counted = must("xmllint", [
        "--xpath",
        `count(//*[local-name()='TSPService'][.//${type}])`,
        corpusPath(file),
      ]);
      const { services } = lists.find(({ territory }) => territory === row.territory);
      expect(services).toHaveLength(Number(counted.stdout));
      expect(JSON.stringify(services)).not.toMatch(/"test":"unknown"|"understood":false/);
    }
  });

  it("are refused after their next update", async () => {
    await expect(real((sw) => sw.trust.update(eu), "2026-12-01", at("late"))).rejects.toThrow(
      /expired on 2026-11-18/,
    );
  });

  const signature = { qualified: true, qscd: true, type: "signature" };
  it.each([
    ["pdf/signed/dss-fieldmdp-exclude-signed.pdf", "2021-07-02", "qes", "PT", "granted", signature],
    ["pdf/signed/dss-pdf-with-vri-timestamp.pdf", "2019-03-01", "ades", "BE", "granted", signature],
    [
      "cms/dss-cadesLTAwithATv2.sig",
      "2019-05-04T18:00Z",
      "ades",
      "BE",
      "granted",
      { qualified: true, qscd: false, type: "seal" },
    ],
    // From before the Regulation, and with no revocation data.
    ["xml/signed/dss-Signature-X-BE_ECON-3.xml", "2014-11-13", "ses", "BE", "undersupervision", signature],
  ])("judge %s as of %s", async (file, time, level, territory, status, certificate) => {
    const [{ expect: row }] = manifest(file);
    const options = { ...eu, at: new Date(time), payload: row.content && corpusBytes(row.content) };
    const { signatures } = await real((sw) => sw.inspect(corpusBytes(file), options));
    expect(signatures.find(({ jurisdiction }) => jurisdiction?.service).jurisdiction).toMatchObject({
      level,
      certificate,
      chain: { trusted: true },
      service: { territory, status },
    });
  });
});
