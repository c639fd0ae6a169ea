// Our X.509 and CMS readers against the @peculiar packages, on files that others made and on generated ones.
import { readdirSync } from "node:fs";
import * as cms from "@peculiar/asn1-cms";
import {
  AsnConstructedOctetStringConverter,
  AsnConvert,
  AsnProp,
  AsnPropTypes,
  OctetString,
} from "@peculiar/asn1-schema";
import * as x509 from "@peculiar/asn1-x509";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { readAll } from "../../src/domain/basics/bytes/source.ts";
import { DEFAULT_LIMITS } from "../../src/domain/basics/limits.ts";
import { parseDer } from "../../src/domain/encodings/der/node.ts";
import { derObjects } from "../../src/domain/encodings/der/pem.ts";
import { algorithmOid } from "../../src/domain/pki/algorithms/identifier.ts";
import { parseSignedData } from "../../src/domain/pki/cms/signed-data.ts";
import { parseCertificate } from "../../src/domain/pki/x509/certificate.ts";
import * as ours from "../../src/domain/pki/x509/extensions.ts";
import { corpusBytes, corpusPath, hasCorpus, manifest } from "../support/corpus.ts";
import { certificates, signedData } from "../support/pki-arbitraries.ts";

const SEED = 5280;
const hex = (bytes) =>
  bytes && Buffer.from(bytes instanceof OctetString ? bytes.buffer : bytes).toString("hex");
const encoded = (value) => new Uint8Array(AsnConvert.serialize(value));
const decode = (bytes, type) => AsnConvert.parse(bytes, type, { berOptions: { maxNodes: 1e6 } });
const signedInteger = (bytes) => BigInt.asIntN(8 * bytes.byteLength, BigInt(`0x${hex(bytes)}`));

/** We read the 8-bit types as UTF-8 where they are that, and the package always as Latin-1. */
function textOf(value) {
  if (value.anyValue) return `#${hex(value.anyValue)}`;
  const narrow = value.teletexString ?? value.printableString ?? value.ia5String;
  const asUtf8 = narrow && Buffer.from(narrow, "latin1").toString();
  return asUtf8 && !asUtf8.includes("\ufffd") ? asUtf8 : value.toString();
}

function theirCertificate(der) {
  const { tbsCertificate: body, tbsCertificateRaw, signatureAlgorithm } = decode(der, x509.Certificate);
  const name = (rdns) =>
    Array.from(rdns, (rdn) => Array.from(rdn, ({ type, value }) => [type, textOf(value)]));
  const list = Array.from(body.extensions ?? []);
  const extension = (id, type) => {
    const found = list.find(({ extnID }) => extnID === id);
    return found && decode(found.extnValue, type);
  };
  const constraints = extension(x509.id_ce_basicConstraints, x509.BasicConstraints);
  const usage = extension(x509.id_ce_keyUsage, x509.KeyUsage)?.toNumber() ?? -1;
  const purposes = extension(x509.id_ce_extKeyUsage, x509.ExtendedKeyUsage);
  const policies = extension(x509.id_ce_certificatePolicies, x509.CertificatePolicies);
  return {
    version: body.version + 1,
    serial: signedInteger(body.serialNumber),
    names: [body.issuer, body.subject].map(name),
    validity: [body.validity.notBefore.getTime(), body.validity.notAfter.getTime()],
    spki: hex(encoded(body.subjectPublicKeyInfo)),
    signed: [signatureAlgorithm.algorithm, hex(tbsCertificateRaw)],
    extensions: list.map(({ extnID, critical, extnValue }) => [extnID, critical, hex(extnValue)]),
    isCa: constraints?.cA ?? false,
    pathLength: constraints ? Number(constraints.pathLenConstraint ?? Number.POSITIVE_INFINITY) : 0,
    usages: ours.KEY_USAGES.filter((one) => usage & x509.KeyUsageFlags[one]),
    purposes: purposes && Array.from(purposes),
    policies: policies && Array.from(policies, ({ policyIdentifier }) => policyIdentifier),
    keyId: hex(extension(x509.id_ce_subjectKeyIdentifier, x509.SubjectKeyIdentifier)),
    issuerKeyId: hex(
      extension(x509.id_ce_authorityKeyIdentifier, x509.AuthorityKeyIdentifier)?.keyIdentifier,
    ),
  };
}

function ourCertificate(der) {
  const one = parseCertificate(der);
  const name = ({ rdns }) => rdns.map((rdn) => rdn.map(({ oid, value }) => [oid, value]));
  return {
    version: one.version,
    serial: one.serialNumber,
    names: [one.issuer, one.subject].map(name),
    validity: [one.notBefore, one.notAfter],
    spki: hex(one.publicKey.spki),
    signed: [one.signature.oid, hex(one.signature.signedBytes)],
    extensions: [...one.extensions].map(([id, { critical, value }]) => [id, critical, hex(value)]),
    ...ours.basicConstraints(one),
    usages: ours.KEY_USAGES.filter((usage) => ours.allowsKeyUsage(one, usage)),
    purposes: ours.extendedKeyUsages(one),
    policies: ours.certificatePolicies(one),
    keyId: hex(ours.subjectKeyIdentifier(one)),
    issuerKeyId: hex(ours.authorityKeyIdentifier(one)),
  };
}

function expectSameCertificate(der, label) {
  expect(ourCertificate(der), label).toEqual(theirCertificate(der));
}

/** The package's own type has no place for a CRL. */
class SignedData extends cms.SignedData {}
AsnProp({ type: AsnPropTypes.Any, repeated: "set", context: 1, implicit: true, optional: true })(
  SignedData.prototype,
  "crls",
);

/** The package leaves content that BER sent in pieces undecoded. */
class JoinedString {
  fromASN(node) {
    return AsnConstructedOctetStringConverter.fromASN(node);
  }
  toASN() {}
}
const theirContent = (content) => content && hex(content.single ?? decode(content.any, JoinedString));

function theirCms(bytes) {
  const { content } = decode(bytes, cms.ContentInfo);
  const data = decode(content, SignedData);
  const held = Array.from(data.certificates ?? []).flatMap(({ certificate }) => certificate ?? []);
  const attributes = (list = []) =>
    list.map(({ attrType, attrValues }) => [attrType, attrValues.map((value) => hex(value) ?? "0500")]);
  const isNamedBy = ({ issuerAndSerialNumber: id, subjectKeyIdentifier }, certificate) => {
    const { issuer, serialNumber } = certificate.tbsCertificate;
    if (!id) return theirCertificate(encoded(certificate)).keyId === hex(subjectKeyIdentifier);
    const text = (name) =>
      name
        .flat()
        .map(({ type, value }) => `${type}=${textOf(value)}`)
        .join();
    return hex(serialNumber) === hex(id.serialNumber) && text(issuer) === text(id.issuer);
  };
  return {
    version: data.version,
    contentType: data.encapContentInfo.eContentType,
    content: theirContent(data.encapContentInfo.eContent),
    digestAlgorithms: Array.from(data.digestAlgorithms, (one) => hex(encoded(one))),
    certificates: held.map(({ tbsCertificateRaw }) => hex(tbsCertificateRaw)),
    crls: Array.from(data.crls ?? [], hex),
    signers: Array.from(data.signerInfos, (signer) => ({
      algorithms: [signer.digestAlgorithm.algorithm, signer.signatureAlgorithm.algorithm],
      attributes: [signer.signedAttrs, signer.unsignedAttrs].map((list) => attributes(list)),
      signature: hex(signer.signature),
      identifies: held.map((certificate) => isNamedBy(signer.sid, certificate)),
    })),
  };
}

const certificatesIn = (data) => data.certificates.filter(([tag]) => tag === 0x30);

function ourCms(bytes) {
  const data = parseSignedData(bytes, DEFAULT_LIMITS);
  const held = certificatesIn(data).map(parseCertificate);
  const attributes = (list) => list.map(({ oid, values }) => [oid, values.map(({ raw }) => hex(raw))]);
  return {
    version: data.version,
    contentType: data.contentType,
    content: data.content && hex(readAll(data.content)),
    digestAlgorithms: data.digestAlgorithms.map(hex),
    certificates: held.map(({ signature }) => hex(signature.signedBytes)),
    crls: data.crls.map(hex),
    signers: data.signers.map((signer) => ({
      algorithms: [signer.digestAlgorithm, signer.signatureAlgorithm].map(algorithmOid),
      attributes: [signer.signedAttributes, signer.unsignedAttributes].map(attributes),
      signature: hex(signer.signature),
      identifies: held.map(signer.identifies),
    })),
  };
}

describe.skipIf(!hasCorpus)("files that others made read the same", () => {
  test("the certificates of NIST PKITS", () => {
    const files = readdirSync(corpusPath("pkits/certs"));
    expect(files.length).toBeGreaterThan(100);
    for (const file of files) expectSameCertificate(corpusBytes(`pkits/certs/${file}`), file);
  });

  test.each(manifest("cms/").filter((row) => row.expect.signers))(
    "$file, and its certificates",
    ({ file }) => {
      const [der] = derObjects(corpusBytes(file), /PKCS7|CMS/);
      const bytes = file.endsWith("response.tsr") ? parseDer(der).children()[1].raw : der;
      expect(ourCms(bytes)).toEqual(theirCms(bytes));
      for (const one of certificatesIn(parseSignedData(bytes, DEFAULT_LIMITS))) expectSameCertificate(one);
    },
  );
});

test("generated certificates read the same", () => {
  fc.assert(
    fc.property(certificates, (certificate) => expectSameCertificate(encoded(certificate))),
    { seed: SEED, numRuns: 200 },
  );
});

test("generated CMS reads the same", () => {
  fc.assert(
    fc.property(signedData.map(encoded), (bytes) => {
      expect(ourCms(bytes)).toEqual(theirCms(bytes));
    }),
    { seed: SEED, numRuns: 60 },
  );
});
