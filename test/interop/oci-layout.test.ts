import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { devSetup } from "../support/cli.ts";
import { profileWorld } from "../support/jurisdiction-world.ts";
import { pemOf } from "../support/keys.ts";
import { must, outcome, scratch } from "../support/tools.ts";

const world = await profileWorld({ signing: "RSA-2048", ec: "P-256" });
const sw = await world.reopen({ jurisdictions: { br: { bundle: world.pki.ca } } });
const at = scratch();
const dev = await devSetup(at("dev"), "software");

const OCI = "application/vnd.oci.image";
const NAMES = {
  br: "dev.koder.signature.icp-brasil",
  eu: "dev.koder.signature.eidas",
  us: "dev.koder.signature.esign",
};
const digestOf = (bytes) => `sha256:${createHash("sha256").update(bytes).digest("hex")}`;
const blobPath = (folder, { digest }) => `${folder}/blobs/${digest.replace(":", "/")}`;
const json = (bytes) => JSON.parse(Buffer.from(bytes).toString());
const indexOf = (folder) => json(readFileSync(`${folder}/index.json`));
const tagged = (descriptor, tag) => ({
  ...descriptor,
  annotations: { "org.opencontainers.image.ref.name": tag },
});
const skopeo = (...args) => must("skopeo", ["--insecure-policy", ...args]).stdout;

function put(folder, mediaType, content) {
  const bytes = content instanceof Uint8Array ? content : Buffer.from(JSON.stringify(content, null, 1));
  const descriptor = { mediaType, digest: digestOf(bytes), size: bytes.length };
  writeFileSync(blobPath(folder, descriptor), bytes);
  return descriptor;
}

function addImage(folder, architecture = "amd64", more = {}) {
  const tar = Buffer.alloc(1024 * architecture.length);
  const layer = put(folder, `${OCI}.layer.v1.tar+gzip`, gzipSync(tar));
  const config = put(folder, `${OCI}.config.v1+json`, {
    architecture,
    os: "linux",
    rootfs: { type: "layers", diff_ids: [digestOf(tar)] },
  });
  const image = put(folder, `${OCI}.manifest.v1+json`, {
    schemaVersion: 2,
    mediaType: `${OCI}.manifest.v1+json`,
    config,
    layers: [layer],
    ...more,
  });
  return { image, layer, bytes: readFileSync(blobPath(folder, image)) };
}

const writeIndex = (folder, manifests) =>
  writeFileSync(`${folder}/index.json`, JSON.stringify({ schemaVersion: 2, manifests }));

let layouts = 0;
function layout(tag = "v1") {
  const folder = at(`layout-${layouts++}`);
  mkdirSync(`${folder}/blobs/sha256`, { recursive: true });
  writeFileSync(`${folder}/oci-layout`, '{"imageLayoutVersion":"1.0.0"}');
  const made = addImage(folder);
  writeIndex(folder, [tag ? tagged(made.image, tag) : made.image]);
  return { folder, ...made };
}

const annotationsIn = async (path, options) =>
  (await sw.verifyFile(path, options)).signatures.map(({ envelope }) => envelope.annotation);

describe("a manifest", () => {
  const { bytes: manifest, image } = layout();
  const signAll = async () => {
    let referrer = await sw.oci.sign(manifest, { jurisdiction: "br", policy: "AD-RT" });
    referrer = await sw.oci.sign(manifest, { jurisdiction: "eu", signer: "ec", referrer });
    return sw.oci.sign(manifest, { jurisdiction: "us", referrer });
  };

  it("gets three independent envelopes, each of which openssl accepts", async () => {
    const referrer = await signAll();
    const { subject, annotations } = json(referrer);
    expect(subject).toEqual(image);
    expect(annotations).toEqual({
      ...Object.fromEntries(
        Object.values(NAMES).flatMap((name) => [
          [name, expect.any(String)],
          [`${name}-mode`, "development"],
        ]),
      ),
      [`${NAMES.br}-policy`]: "2.16.76.1.7.1.2.2.4",
      [`${NAMES.br}-timestamp`]: expect.stringMatching(/^\d{4}-.*Z$/),
      [`${NAMES.eu}-level`]: "ses",
      [`${NAMES.us}-level`]: "simple",
    });
    writeFileSync(at("ca.pem"), world.pki.ca);
    writeFileSync(at("content"), manifest);
    for (const name of Object.values(NAMES)) {
      const args = [
        "cms",
        "-verify",
        "-binary",
        "-inform",
        "der",
        "-content",
        at("content"),
        "-CAfile",
        at("ca.pem"),
        "-purpose",
        "any",
      ];
      must("openssl", args, { input: Buffer.from(annotations[name], "base64") });
    }
    expect(
      (await sw.oci.verify(manifest, referrer)).signatures.map(({ envelope }) => envelope.jurisdiction),
    ).toEqual(["br", "eu", "us"]);
    const inspected = async (jurisdiction) =>
      (await sw.inspect(referrer, { format: "oci", payload: manifest, jurisdiction })).signatures;
    expect(await inspected("br")).toMatchObject([
      { intact: true, jurisdiction: { policy: { name: "AD-RT", conforms: true } } },
    ]);
    expect(await inspected("us")).toMatchObject([
      { jurisdiction: { intent: { statement: "I intend to sign this record electronically." } } },
    ]);
  });

  it("passes only when every envelope does, or the one that is asked for", async () => {
    const referrer = await signAll();
    const pins = [{ certificate: pemOf(world.certificates.ec), subject: "europe" }];
    const european = await world.reopen({ trustPolicy: { type: "pinned", pins } });
    expect(await outcome(european.oci.verify(manifest, referrer))).toBe("unknown_signer");
    expect((await european.oci.verify(manifest, referrer, { jurisdiction: "eu" })).subject).toBe("europe");
    expect(await outcome(sw.oci.verify(manifest, await sw.oci.sign(manifest), { jurisdiction: "eu" }))).toBe(
      "no_signature",
    );
  });

  it("is refused when it, the subject or an annotation was changed", async () => {
    const referrer = json(await signAll());
    const { annotations } = referrer;
    const changed = (changes) => JSON.stringify({ ...referrer, annotations: { ...annotations, ...changes } });
    const ordinary = Buffer.from(await sw.cms.sign(manifest)).toString("base64");
    for (const changes of [
      { [`${NAMES.eu}-level`]: "qes" },
      { [`${NAMES.eu}-mode`]: "production" },
      { [`${NAMES.br}-policy`]: "2.16.76.1.7.1.3.2.4" },
      { [`${NAMES.br}-timestamp`]: "2020-01-01T00:00:00.000Z" },
      { [NAMES.eu]: annotations[NAMES.us], [`${NAMES.eu}-level`]: "simple" },
      { [NAMES.eu]: ordinary },
    ]) {
      expect(await outcome(sw.oci.verify(manifest, changed(changes)))).toBe("oci_annotation_mismatch");
      expect(
        (await sw.oci.inspect(manifest, changed(changes))).signatures.map(({ problem }) => problem?.code),
      ).toContain("oci_annotation_mismatch");
    }
    const other = Buffer.concat([manifest, Buffer.from("\n")]);
    expect(await outcome(sw.oci.verify(other, changed({})))).toBe("oci_subject_mismatch");
    expect(await outcome(sw.oci.sign(other, { referrer: changed({}) }))).toBe("oci_subject_mismatch");
    const retargeted = JSON.stringify({
      ...referrer,
      subject: { ...image, digest: digestOf(other), size: other.length },
    });
    expect(await outcome(sw.oci.verify(other, retargeted))).toBe("message_digest_mismatch");
    expect(await outcome(sw.oci.verify(manifest, changed({ [NAMES.eu]: "*" })))).toBe("malformed_oci");
    for (const text of [
      "{}",
      "layer",
      '{"schemaVersion":2,"config":{"mediaType":"a","size":1,"digest":"sha256:../../x"}}',
    ])
      expect(await outcome(sw.oci.sign(text))).toBe("malformed_oci");
  });

  it("verifies in the stored sample, version 1", async () => {
    const sample = (name) => fileURLToPath(new URL(`../vectors/oci/${name}`, import.meta.url));
    const verifier = await world.reopen({
      trustPolicy: { type: "pinned", pins: [{ certificate: sample("signer.pem"), subject: "sample" }] },
    });
    const { signatures } = await verifier.verifyFile(sample("manifest.json"), { at: new Date("2027-01-01") });
    expect(signatures.map(({ envelope }) => envelope.annotation)).toEqual([
      ...Object.values(NAMES),
      "dev.sealwright.signature",
    ]);
  });
});

describe("a layout", () => {
  it("keeps its image's digest through skopeo, which can carry the signatures too", async () => {
    const { folder, image } = layout();
    await Promise.all(
      Object.keys(NAMES).map((jurisdiction) => sw.signFile(folder, folder, { jurisdiction })),
    );
    await sw.signFile(folder, folder, { jurisdiction: "eu" });
    expect(await annotationsIn(folder)).toEqual(Object.values(NAMES));
    expect(indexOf(folder).manifests).toHaveLength(2);
    const copy = at("copied");
    skopeo("copy", `oci:${folder}:v1`, `oci:${copy}:v1`);
    expect(indexOf(copy).manifests.map(({ digest }) => digest)).toEqual([image.digest]);
    expect(await outcome(sw.verifyFile(copy))).toBe("no_signature");
    const tag = `${image.digest.replace(":", "-")}.sealwright`;
    skopeo("copy", "--preserve-digests", `oci:${folder}:${tag}`, `oci:${copy}:${tag}`);
    expect(await annotationsIn(copy)).toEqual(Object.values(NAMES));
  });

  it("can still be named without a tag", async () => {
    const { folder, image } = layout(null);
    for (const jurisdiction of ["eu", "us"]) await sw.signFile(folder, folder, { jurisdiction });
    expect(digestOf(skopeo("inspect", "--raw", `oci:${folder}`))).toBe(image.digest);
    expect(await annotationsIn(folder)).toEqual([NAMES.eu, NAMES.us]);
  });

  it("is refused with a changed or missing blob, and is then not signed", async () => {
    const { folder, layer } = layout();
    await sw.signFile(folder, folder);
    const index = readFileSync(`${folder}/index.json`);
    writeFileSync(blobPath(folder, layer), Buffer.alloc(layer.size));
    expect(await outcome(sw.verifyFile(folder))).toBe("oci_blob_mismatch");
    expect((await sw.inspectFile(folder)).signatures).toMatchObject([
      { intact: false, problem: { code: "oci_blob_mismatch" } },
    ]);
    rmSync(blobPath(folder, layer));
    expect(await outcome(sw.verifyFile(folder))).toBe("oci_blob_mismatch");
    expect(await outcome(sw.signFile(folder, folder))).toBe("oci_blob_mismatch");
    expect(readFileSync(`${folder}/index.json`)).toEqual(index);
    expect(await outcome(sw.signFile(at("dev"), at("dev")))).toBe("malformed_oci");
  });

  it("needs every image signed, even one that names a subject, unless a tag picks one", async () => {
    const { folder, image } = layout();
    await sw.signFile(folder, folder);
    const added = addImage(folder, "riscv64", { subject: image }).image;
    writeIndex(folder, [...indexOf(folder).manifests, tagged(added, "v2")]);
    expect(await outcome(sw.verifyFile(folder))).toBe("no_signature");
    expect(await outcome(sw.verifyFile(folder, { tag: "v1" }))).toBe("accepted");
    const verdictOn = async (tag) => (await sw.inspectFile(folder, { tag })).verdict;
    expect([await verdictOn(), await verdictOn("v1"), await verdictOn("v2")]).toEqual([
      "partial",
      "intact",
      "unsigned",
    ]);
    expect(await outcome(sw.verifyFile(folder, { tag: "v3" }))).toBe("invalid_argument");
    await sw.signFile(folder, folder, { tag: "v2" });
    expect((await sw.verifyFile(folder)).signatures.map(({ envelope }) => envelope.digest)).toEqual([
      image.digest,
      added.digest,
    ]);
  });

  it("refuses an index in which skopeo finds another image", async () => {
    const { folder } = layout();
    await sw.signFile(folder, folder);
    const signed = indexOf(folder);
    const other = addImage(folder, "riscv64").image;
    const [entry, referrer] = signed.manifests;
    for (const index of [
      { ...signed, Manifests: [tagged(other, "v1")] },
      { ...signed, manifests: [{ ...entry, "dige\u017ft": other.digest, SIZE: other.size }, referrer] },
    ]) {
      writeFileSync(`${folder}/index.json`, JSON.stringify(index));
      expect(digestOf(skopeo("inspect", "--raw", `oci:${folder}:v1`))).toBe(other.digest);
      expect(await outcome(sw.verifyFile(folder))).toBe("malformed_oci");
    }
  });

  it("leaves an SBOM aside, but no attachment that a runtime would start", async () => {
    for (const [type, expected] of [
      ["application/vnd.oci.empty.v1+json", "accepted"],
      ["application/octet-stream", "no_signature"],
      ["", "no_signature"],
    ]) {
      const { folder, image } = layout();
      await sw.signFile(folder, folder);
      const added = addImage(folder, "riscv64", { subject: image, config: put(folder, type, {}) }).image;
      writeIndex(folder, [...indexOf(folder).manifests, tagged(added, "latest")]);
      expect(await outcome(sw.verifyFile(folder))).toBe(expected);
    }
  });

  it("is signed by its index when it has several platforms, of which some may be absent", async () => {
    const { folder, image, layer } = layout();
    const other = addImage(folder, "riscv64").image;
    const index = put(folder, `${OCI}.index.v1+json`, { schemaVersion: 2, manifests: [image, other] });
    writeIndex(folder, [tagged(index, "v1")]);
    await sw.signFile(folder, folder);
    rmSync(blobPath(folder, other));
    expect((await sw.verifyFile(folder)).signatures[0].envelope.digest).toBe(index.digest);
    writeFileSync(blobPath(folder, layer), "changed");
    expect(await outcome(sw.verifyFile(folder))).toBe("oci_blob_mismatch");
    expect((await sw.inspectFile(folder)).verdict).toBe("broken");
  });

  it("is copied whole or not at all to another output", async () => {
    const { folder } = layout();
    expect(await outcome(sw.signFile(folder, at("out"), { level: "qes" }))).toBe(
      "jurisdiction_not_configured",
    );
    expect(existsSync(at("out"))).toBe(false);
    await sw.signFile(folder, at("out"));
    expect([await outcome(sw.verifyFile(at("out"))), await outcome(sw.verifyFile(folder))]).toEqual([
      "accepted",
      "no_signature",
    ]);
    expect(await outcome(sw.signFile(folder, at("out")))).toBe("invalid_argument");
    expect(readdirSync(at()).filter((name) => name.endsWith(".tmp"))).toEqual([]);
  });
});

describe("the command line, on the development config", () => {
  const run = (...args) => dev.sw([...args, "--json"]);

  it("signs, verifies and inspects a layout and a manifest", () => {
    const { folder, bytes } = layout();
    expect(run("sign", folder, "--jurisdiction", "eu").json).toMatchObject({ format: "oci", output: folder });
    expect(run("verify", folder, "--jurisdiction", "eu").json.subject).toBe("dev");
    writeFileSync(dev.path("manifest.json"), bytes);
    expect(run("sign", "manifest.json", "--format", "oci").json.output).toBe("manifest.json.referrer.json");
    expect(
      run("sign", "manifest.json", "--format", "oci", "--jurisdiction", "us", "--intent", "Ship it.").status,
    ).toBe(0);
    expect(run("verify", "manifest.json").json.signatures).toHaveLength(2);
    expect(dev.sw(["inspect", "manifest.json.referrer.json", "--jurisdiction", "us"]).stdout).toMatch(
      /Intent +Ship it\./,
    );
  });

  it("names what to configure, and signs for Brazil once it has a bundle", () => {
    writeFileSync(dev.path("a.txt"), "a");
    for (const [flags, key] of [
      [["--jurisdiction", "br"], "br.bundle"],
      [["--level", "qes"], "eu.signers"],
      [["--level", "aatl"], "us.bundle"],
    ]) {
      const { status, json } = run("sign", "a.txt", ...flags);
      expect([status, json.error.message]).toEqual([2, expect.stringContaining(`jurisdictions.${key}`)]);
    }
    const config = [
      "--config",
      dev.variant((copy) => Object.assign(copy, { jurisdictions: { br: { revocation: [] } } })),
    ];
    expect(
      run("trust", "update", "--jurisdiction", "br", "--from", "ca.pem", ...config).json.sources,
    ).toMatchObject([{ certificates: 1 }]);
    expect(dev.sw(["trust", "status", ...config]).stdout).toMatch(/^br +fresh, 1 certificate/);
    expect(run("sign", "a.txt", "--policy", "ad-rb", ...config).status).toBe(0);
    expect(
      dev.sw(["inspect", "a.txt.p7s", "--payload", "a.txt", "--jurisdiction", "br", ...config]).stdout,
    ).toContain("AD-RB v2.4: conforms");
    expect(run("verify", "a.txt.p7s", "--payload", "a.txt", "--jurisdiction", "br").status).toBe(2);
  });
});
