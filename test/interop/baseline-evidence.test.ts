import { copyFileSync } from "node:fs";
import { expect, test } from "vitest";
import { readAll } from "../../src/domain/basics/bytes/source.ts";
import { DEFAULT_LIMITS } from "../../src/domain/basics/limits.ts";
import { derObjects } from "../../src/domain/encodings/der/pem.ts";
import { encodeSignedData } from "../../src/domain/pki/cms/build.ts";
import { withEvidence } from "../../src/domain/pki/cms/evidence.ts";
import { parseSignedData } from "../../src/domain/pki/cms/signed-data.ts";
import { loadCertificates, open } from "../../src/node.ts";
import { opensslCa } from "../support/openssl-ca.ts";
import { httpServer } from "../support/servers.ts";
import { scratch } from "../support/tools.ts";

// OpenSSL's root certifies an issuing CA and a TSA, and the issuing CA a signer. An impostor has the issuer's name.

const path = scratch();
const server = await httpServer();
const ISSUER = "/O=Example/CN=Issuing CA";
const root = opensslCa(path("root"), server.url);
const [issuer, impostor] = ["issuer", "impostor"].map((name) => opensslCa(path(name), server.url, ISSUER));
root.issue("issuing", "plain_ca", ISSUER);
for (const kind of ["pem", "key"]) copyFileSync(root.path(`issuing.${kind}`), issuer.path(`ca.${kind}`));
issuer.issue("ocsp", "responder");
for (const ca of [issuer, impostor]) ca.issue("signer");
server.handle = (_request, body) => root.timestamp(body);

const certificateOf = (ca, name) => loadCertificates(ca.read(`${name}.pem`))[0];
const crlOf = (ca) => derObjects(ca.crl(), /CRL/)[0];

function answerOf(responder, ca, name) {
  ca.openssl(`ocsp -issuer ca.pem -cert ${name}.pem -no_nonce -reqout asked.der`);
  const request = ca.read("asked.der");
  if (responder === ca) return ca.ocsp(request);
  for (const kind of ["pem", "key"]) copyFileSync(responder.path(`ocsp.${kind}`), ca.path(`other.${kind}`));
  return ca.ocsp(request, "other");
}

const allowedAlgs = ["ES256"];
const anchored = await open({ allowedAlgs, tsa: { url: server.url, anchors: root.path("ca.pem") } });
const unanchored = await open({ allowedAlgs });
const stamped = await anchored.cms.extend(issuer.sign("signer", "a"), { baseline: "t" });
const chain = [certificateOf(issuer, "ca"), certificateOf(root, "ca")];
const forgedChain = [certificateOf(impostor, "ca"), ...chain];
const [ofSigner, ofIssuer] = [answerOf(issuer, issuer, "signer"), answerOf(root, root, "issuing")];

test.each([
  ["both CAs' CRLs", { crls: [crlOf(issuer), crlOf(root)] }, ["lt", "lt"]],
  ["three answers", { ocspResponses: [ofSigner, ofIssuer, answerOf(root, root, "tsa")] }, ["lt", "lt"]],
  ["no status for the TSA", { ocspResponses: [ofSigner, ofIssuer] }, ["t", "lt"]],
  ["no status for the issuer", { ocspResponses: [ofSigner, answerOf(root, root, "tsa")] }, ["t", "lt"]],
  ["no status for the signer", { crls: [crlOf(root)] }, ["t", "t"]],
  ["no issuer", { crls: [crlOf(issuer), crlOf(root)], certificates: [] }, ["t", "t"]],
  ["an impostor's CRL", { crls: [crlOf(impostor), crlOf(root)], certificates: forgedChain }, ["t", "t"]],
  [
    "an impostor's responder",
    { ocspResponses: [answerOf(impostor, issuer, "signer")], crls: [crlOf(root)], certificates: forgedChain },
    ["t", "t"],
  ],
])("with %s, the baseline with and without an anchor", async (_what, evidence, expected) => {
  const all = { certificates: chain, crls: [], ocspResponses: [], ...evidence };
  const signed = readAll(encodeSignedData(withEvidence(parseSignedData(stamped, DEFAULT_LIMITS), all), true));
  const baselineTo = async (sw) => (await sw.inspect(signed)).signatures[0].baseline;
  expect([await baselineTo(anchored), await baselineTo(unanchored)]).toEqual(expected);
});
