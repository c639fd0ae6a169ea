// Each target makes its own samples, and lists the calls that read one input.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ml_dsa44 } from "@noble/post-quantum/ml-dsa.js";
import { encodeFrame, readFrames } from "../../src/adapters/in/native-host/frames.ts";
import { parseJson } from "../../src/domain/basics/json.ts";
import { DEFAULT_LIMITS } from "../../src/domain/basics/limits.ts";
import { parseDer } from "../../src/domain/encodings/der/node.ts";
import { octetString, sequence } from "../../src/domain/encodings/der/write.ts";
import { mlDsaPkcs8, mlDsaSpki } from "../../src/domain/pki/algorithms/ml-dsa-key.ts";
import { developmentName } from "../../src/domain/pki/issuing/development.ts";
import { Refusal } from "../../src/domain/rules/web-signing/protocol.ts";
import { readRequest } from "../../src/domain/rules/web-signing/request.ts";
import { refuse } from "../../src/domain/rules/web-signing/response.ts";
import {
  atom,
  canonicalize,
  decodeCanonical,
  encodeCanonical,
  loadCertificates,
  loadPkcs12,
  open,
  openWithKey,
  tuple,
  validatePath,
} from "../../src/node.ts";
import { createTestSigner, startTestPki } from "../../src/testing.ts";
import { buildPdf, formPdf } from "../../test/support/pdf.ts";

/** `signer` has a loopback TSA for making samples. `sw` has no network, so no mutated URL is ever followed. */
async function instances() {
  const pki = await startTestPki();
  const { config, tokens, certificates } = await createTestSigner({
    pki,
    keys: { signing: "P-256", rsa: "RSA-2048" },
  });
  const trustPolicy = {
    type: "ca",
    caBundle: pki.ca,
    development: true,
    allow: [{ dnMatch: "CN=*,O=Sealwright Development", subject: "test" }],
  };
  const sw = await open({ ...config, trustPolicy, tsa: { anchors: pki.ca } }, { tokens });
  return { pki, certificates, sw, signer: await open(config, { tokens }) };
}

/** Runs shell lines in a folder of their own, each of which writes the file `out` from the file `in`. */
function madeBy(input, ...lines) {
  const cwd = mkdtempSync(join(tmpdir(), "sealwright-fuzz-"));
  writeFileSync(join(cwd, "in"), input);
  const outputs = lines.map((line) => {
    execFileSync("sh", ["-c", line], { cwd, stdio: "ignore" });
    return readFileSync(join(cwd, "out"));
  });
  rmSync(cwd, { recursive: true });
  return outputs;
}

const NEW_KEY =
  "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=Sample -addext subjectAltName=DNS:a.example -addext 'nameConstraints=permitted;DNS:example'";

async function pdf() {
  const { sw, signer } = await instances();
  const flags = [
    "--object-streams=generate",
    "--object-streams=generate --compress-streams=n",
    "--linearize",
    "--allow-weak-crypto --encrypt '' owner 128 --use-aes=n --",
    "--encrypt '' owner 128 --use-aes=y --",
  ];
  const unsigned = [
    buildPdf(),
    formPdf(),
    ...madeBy(formPdf(), ...flags.map((flag) => `qpdf --warning-exit-0 ${flag} in out`)),
  ];
  const once = await Promise.all(
    unsigned.map((bytes) => signer.pdf.sign(bytes, { certify: 2, placeholderSize: 2400 })),
  );
  const twice = await Promise.all(
    once
      .slice(1, 4)
      .map((bytes, n) => signer.pdf.sign(bytes, { baseline: n ? "b" : "lta", lock: { action: "all" } })),
  );
  let turn = 0;
  return {
    samples: [...unsigned, ...once, ...twice],
    calls: [
      (input) => sw.inspect(input, { format: "pades" }),
      sw.pdf.verify,
      (input) => sw.pdf.sign(input, ++turn % 8 ? {} : { label: "Á" }),
    ],
  };
}

async function xml() {
  const { sw, signer } = await instances();
  const body =
    '<a xmlns="urn:a" xmlns:b="urn:b" xml:lang="pt" xml:base="x/"><?p d?><!--c--><b:c Id="one" b:d="&#13;&amp;">é<![CDATA[<]]></b:c><e/></a>';
  const unsigned = [
    body,
    `<?xml version="1.0" encoding="UTF-8"?><!DOCTYPE a [<!ENTITY e "x"><!ENTITY f "&e;<g/>"><!ATTLIST a h CDATA "i" Id ID #IMPLIED>]><a>&f;</a>`,
  ];
  const options = [
    {},
    { baseline: "lta" },
    { plain: true, elementId: "one", canonicalization: "c14n11" },
    { packaging: "enveloping", role: "r", commitment: "origin" },
  ];
  const signed = await Promise.all(options.map((more) => signer.xml.sign(body, more)));
  const calls = [
    (input) => sw.inspect(input, { format: "xades" }),
    sw.xml.verify,
    sw.xml.sign,
    (input) => canonicalize(input, { method: "c14n11", comments: true }),
  ];
  return {
    samples: [
      ...unsigned,
      Buffer.from(`\ufeff${body}`, "utf16le"),
      ...signed,
      await signer.xml.sign(signed[0]),
    ],
    calls,
  };
}

async function der() {
  const { sw, signer, pki, certificates } = await instances();
  const options = [{ signer: "rsa", commitment: "origin" }, { baseline: "t" }, { baseline: "lta" }];
  const signed = await Promise.all(
    options.map((more) => signer.cms.sign("sample", { packaging: "attached", ...more })),
  );
  const others = madeBy(
    "sample",
    `${NEW_KEY} && openssl x509 -in cert -outform DER -out out`,
    "openssl cms -sign -stream -nodetach -keyid -in in -signer cert -inkey key -outform DER -out out",
  );
  pki.revoke(certificates.rsa);
  const crl = new Uint8Array(await (await fetch(`${pki.url}/ca.crl`)).arrayBuffer());
  const [anchors, leaf] = [loadCertificates(pki.ca), certificates.signing];
  const calls = [
    sw.inspect,
    sw.cms.verify,
    (input) => sw.cms.sign(input, { cosign: true }),
    (input) => validatePath({ leaf, anchors, crls: [input] }),
    (input) => validatePath({ leaf: input, anchors }),
    (input) => validatePath({ leaf, anchors: [input], crls: [crl] }),
  ];
  return { samples: [...signed, ...others, crl, leaf.der, anchors[0].der], calls };
}

function pkcs12() {
  const flags = ["", "-nomac", "-nomac -legacy", "-nomac -certpbe NONE -keypbe NONE", "-nomac -certpbe NONE"];
  const lines = flags.map(
    (flag) =>
      `${NEW_KEY} && openssl pkcs12 -export -iter 1 -name n -in cert -inkey key -passout pass:sample ${flag} -out out`,
  );
  return { samples: madeBy("", ...lines), calls: [(input) => loadPkcs12(input, { password: "sample" })] };
}

function canonical() {
  const terms = [
    {
      a: [1, -256, 2n ** 70n],
      b: tuple(atom("é"), null, true),
      c: new Date(0),
      d: new Map([[1, { e: [[]] }]]),
    },
    [false, "text"],
    new Date(1),
  ];
  const roundTrip = (input) => {
    if (Buffer.compare(encodeCanonical(decodeCanonical(input)), input) !== 0)
      throw new Error("Two encodings of one value.");
  };
  return { samples: terms.map((term) => encodeCanonical(term)), calls: [roundTrip] };
}

function messages() {
  const [url, headers] = ["https://backend.example/x?id=<objectId>", { "X-Key": "k" }];
  const delivery = (signedContentType) => ({
    upload: { uploadUrl: url, httpMethod: "POST", headers, signedContentType },
    callbacks: { onSuccess: url, onError: url, progress: url, headers },
  });
  const base = {
    protocolVersion: "1.0",
    requestId: "r",
    appId: "a",
    cert: { certId: "01:AB", label: "l" },
    metadata: { m: [1] },
  };
  const requests = [
    {
      ...base,
      objects: [
        {
          id: "1",
          dataType: "xml",
          content: { mode: "inline", encoding: "utf8", content: "<a/>" },
          xmlOptions: { xpath: "//a", idAttribute: "Id" },
          ...delivery("xml"),
        },
      ],
    },
    {
      ...base,
      objectGroups: [
        {
          dataType: "pdf",
          mode: "remote",
          downloadUrl: url,
          downloadHeaders: headers,
          pdfOptions: { label: "l" },
          objects: [{ id: "1" }, { id: "é/2" }],
          ...delivery("pdf"),
        },
      ],
    },
  ];
  /** The host answers a Refusal with one of the protocol's own error codes. */
  function read(bytes) {
    const value = parseJson(Buffer.from(bytes).toString(), DEFAULT_LIMITS);
    try {
      readRequest(value, DEFAULT_LIMITS.webObjects);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return JSON.stringify(refuse(value, error)) && error.message;
    }
  }
  async function framed(input) {
    for await (const frame of readFrames([input.subarray(0, 7), input.subarray(7)]))
      if (frame.bytes) read(frame.bytes);
  }
  return {
    samples: [...requests.map((one) => JSON.stringify(one)), Buffer.concat(requests.map(encodeFrame))],
    calls: [read, framed],
  };
}

async function jws() {
  const { sw, signer } = await instances();
  const [header, payload, signature] = (
    await signer.jws.sign("sample", { packaging: "attached", extraHeaders: { kid: "k", crit2: [] } })
  ).split(".");
  const samples = [
    `${header}.${payload}.${signature}`,
    JSON.stringify({ payload, signatures: [{ protected: header, header: { a: 1 }, signature }] }),
    Buffer.from(header, "base64url"),
  ];
  return {
    samples,
    calls: [sw.jws.verify, (input) => sw.inspect(`${input.toString("base64url")}.${payload}.${signature}`)],
  };
}

/** Mutations of base64url seldom leave JSON, so the samples also have their headers and items in clear. */
async function jades() {
  const { sw, signer } = await instances();
  const read = { payload: "sample", httpHeaders: { "(request-target)": "post /a", host: "a.example" } };
  const options = [
    { baseline: "lta", commitment: "origin", role: "r" },
    { serialization: "general", mechanism: "ObjectIdByURIHash", baseline: "t" },
    { serialization: "flattened", mechanism: "ObjectIdByURI", sigT: true },
    { httpHeaders: read.httpHeaders, baseline: "lt" },
  ];
  const signed = await Promise.all(options.map((more) => signer.jades.sign("sample", more)));
  const parsed = signed.map((bytes) => JSON.parse(Buffer.from(bytes)));
  const [archived] = parsed;
  const decoded = (text) => Buffer.from(text, "base64url");
  const counter = await signer.jades.sign(decoded(archived.signature));
  const etsiU = [
    ...archived.header.etsiU.map((item) => JSON.parse(decoded(item))),
    { cSig: `${Buffer.from(counter)}` },
  ];
  const headers = parsed.map((jws) => decoded((jws.signatures?.[0] ?? jws).protected));
  return {
    samples: [...signed, counter, JSON.stringify({ ...archived, header: { etsiU } }), ...headers],
    calls: [
      (input) => sw.inspect(input, { payload: "sample" }),
      (input) => sw.jades.verify(input, read),
      (input) => sw.jades.sign(input, { cosign: true, payload: "sample" }),
      (input) =>
        sw.inspect(`${input.toString("base64url")}..${archived.signature}`, { ...read, format: "jades" }),
    ],
  };
}

async function mlDsa() {
  const pki = await startTestPki();
  const [set, seed] = ["ML-DSA-44", new Uint8Array(32).fill(7)];
  const { secretKey, publicKey } = ml_dsa44.keygen(seed);
  const leaf = await pki.issue({ subject: developmentName("Sample"), spki: mlDsaSpki(set, publicKey) });
  const config = { allowedAlgs: [set], fetchIssuers: false };
  const bySeed = mlDsaPkcs8(set, seed);
  const [version, algorithm] = parseDer(bySeed).children();
  const otherForms = [octetString(secretKey), sequence(octetString(seed), octetString(secretKey))];
  const sw = await openWithKey({ privateKey: bySeed, chain: leaf.der }, config);
  const opening = (key) => openWithKey(key, config).then((opened) => opened.close());
  return {
    samples: [
      bySeed,
      ...otherForms.map((form) => sequence(version.raw, algorithm.raw, octetString(form))),
      leaf.der,
      await sw.cms.sign("sample", { packaging: "attached" }),
    ],
    calls: [
      (input) => opening({ privateKey: input, chain: leaf.der }),
      (input) => sw.verifyBytes("sample", new Uint8Array(2420), input, { alg: set }),
      sw.inspect,
    ],
  };
}

async function asic() {
  const { sw, signer } = await instances();
  const files = { "a.txt": "sample", "b/é +.xml": "<sample/>" };
  const samples = [];
  for (const signatureFormat of ["xades", "cades"]) {
    const signed = await signer.asic.sign(files, { signatureFormat });
    samples.push(signed, await signer.asic.sign(signed, { baseline: "lta" }));
    samples.push(await signer.asicS.sign({ "a.txt": "sample" }, { signatureFormat }));
  }
  const stamping = { baseline: "lta", onWarning() {} };
  samples.push(await signer.asicS.extend(await signer.asicS.create({ "a.txt": "sample" }), stamping));
  const resaved = ["zip -qr -fz - . >../out", "zip -qr0 - . | cat >../out", "zip -qr - . | cat >../out"];
  samples.push(...madeBy(samples[0], ...resaved.map((line) => `unzip -qo in -d x && cd x && ${line}`)));
  const signedContents = Object.values(files);
  async function verifyOnlyWhatWasSigned(input) {
    const result = await sw.asic.verify(input);
    if (result.files.some(({ content }) => !signedContents.includes(`${Buffer.from(content)}`)))
      throw new Error("A file passed that nobody signed.");
  }
  return {
    samples,
    calls: [
      (input) => sw.inspect(input, { onWarning() {} }),
      verifyOnlyWhatWasSigned,
      async (input) => (await sw.asic.list(input)).map(({ content }) => content),
      (input) => sw.asic.sign(input, { onWarning() {} }),
    ],
  };
}

export const TARGETS = { pdf, xml, der, pkcs12, canonical, messages, jws, jades, asic, "ml-dsa": mlDsa };
