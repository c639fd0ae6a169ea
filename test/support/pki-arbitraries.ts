// Certificates and CMS of many shapes, built with the @peculiar packages alone. Their signatures are random bytes.
import { generateKeyPairSync } from "node:crypto";
import * as cms from "@peculiar/asn1-cms";
import { AsnConvert, OctetString } from "@peculiar/asn1-schema";
import * as x509 from "@peculiar/asn1-x509";
import fc from "fast-check";

const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 3 });
const made = (type, fields) => fc.record(fields).map((values) => new type(values));
const listOf = (type, item, maxLength, minLength = 1) =>
  fc.array(item, { minLength, maxLength }).map((items) => new type(items));
/** Long enough for each form of a DER length up to three bytes. */
const bytes = (maxLength = 300) =>
  fc.uint8Array({ minLength: 1, maxLength, size: "max" }).map(({ buffer }) => buffer);
const octets = (type = OctetString) => bytes().map((buffer) => new type(buffer));

const oid = fc
  .tuple(fc.constantFrom("0.4", "1.3", "2.39", "2.999"), fc.array(fc.nat(), { minLength: 1, maxLength: 5 }))
  .map((arcs) => arcs.flat().join("."));
const algorithm = made(x509.AlgorithmIdentifier, {
  algorithm: oid,
  parameters: fc.constantFrom(null, undefined),
});

const ascii = fc.stringMatching(/^[A-Za-z0-9 ()+,./:=?-]{1,20}$/);
const unicode = fc.string({ unit: "grapheme", minLength: 1 });
const value = fc.oneof(
  ...Object.entries({
    printableString: ascii,
    ia5String: ascii,
    teletexString: fc.stringMatching(/^[a-zà-ö]{1,20}$/),
    utf8String: unicode,
    bmpString: unicode,
    universalString: fc.stringMatching(/^[a-zà-öα-ω]{1,20}$/),
  }).map(([type, text]) => made(x509.AttributeValue, { [type]: text })),
);
const pair = made(x509.AttributeTypeAndValue, {
  type: fc.oneof(fc.constantFrom("2.5.4.3", "2.5.4.10"), oid),
  value,
});
const name = listOf(x509.Name, listOf(x509.RelativeDistinguishedName, pair, 2), 3, 0);

const date = fc.oneof(
  fc.date({ min: new Date("1950-01-01"), max: new Date("2150-01-01"), noInvalidDate: true }),
  fc
    .constantFrom("1950-01-01", "2049-12-31T23:59:59Z", "2050-01-01", "9999-12-31T23:59:59Z")
    .map((text) => new Date(text)),
);

const publicKey = fc.constantFrom(
  ...[["rsa", { modulusLength: 1024 }], ["ec", { namedCurve: "P-384" }], ["ed25519"]].map((kind) =>
    AsnConvert.parse(
      generateKeyPairSync(...kind).publicKey.export({ format: "der", type: "spki" }),
      x509.SubjectPublicKeyInfo,
    ),
  ),
);

const extension = (id, content) =>
  optional(
    made(x509.Extension, {
      extnID: typeof id === "string" ? fc.constant(id) : id,
      critical: fc.boolean(),
      extnValue: content.map((one) => new OctetString(AsnConvert.serialize(one))),
    }),
  );
const extensions = fc
  .tuple(
    extension(
      x509.id_ce_basicConstraints,
      made(x509.BasicConstraints, { cA: fc.boolean(), pathLenConstraint: optional(fc.nat(300)) }),
    ),
    extension(
      x509.id_ce_keyUsage,
      fc.integer({ min: 1, max: 511 }).map((bits) => new x509.KeyUsage(bits)),
    ),
    extension(x509.id_ce_extKeyUsage, listOf(x509.ExtendedKeyUsage, oid, 3)),
    extension(
      x509.id_ce_certificatePolicies,
      listOf(x509.CertificatePolicies, made(x509.PolicyInformation, { policyIdentifier: oid }), 3),
    ),
    extension(x509.id_ce_subjectKeyIdentifier, octets(x509.SubjectKeyIdentifier)),
    extension(
      x509.id_ce_authorityKeyIdentifier,
      made(x509.AuthorityKeyIdentifier, { keyIdentifier: optional(octets(x509.KeyIdentifier)) }),
    ),
    extension(oid, octets()),
  )
  .map((list) => new x509.Extensions(list.filter(Boolean)));

export const certificates = fc
  .tuple(
    made(x509.TBSCertificate, {
      serialNumber: bytes(20),
      signature: algorithm,
      issuer: name,
      validity: made(x509.Validity, { notBefore: date, notAfter: date }),
      subject: name,
      subjectPublicKeyInfo: publicKey,
      subjectUniqueID: optional(bytes(8)),
      extensions,
    }),
    bytes(),
  )
  .map(([fields, signatureValue]) => {
    const extensions = fields.extensions.length > 0 ? fields.extensions : undefined;
    const version = extensions ? 2 : Number(fields.subjectUniqueID !== undefined);
    const body = new x509.TBSCertificate({ ...fields, version, extensions });
    return new x509.Certificate({ tbsCertificate: body, signatureAlgorithm: body.signature, signatureValue });
  });

const anyValue = fc.oneof(octets(), name).map((one) => AsnConvert.serialize(one));
const attributes = optional(
  fc.array(
    made(cms.Attribute, { attrType: oid, attrValues: fc.array(anyValue, { minLength: 1, maxLength: 2 }) }),
    { minLength: 1, maxLength: 3 },
  ),
);

function identifiersOf({ tbsCertificate: { issuer, serialNumber, extensions } }) {
  const keyId = extensions?.find(({ extnID }) => extnID === x509.id_ce_subjectKeyIdentifier);
  return [
    { issuerAndSerialNumber: new cms.IssuerAndSerialNumber({ issuer, serialNumber }) },
    ...(keyId
      ? [{ subjectKeyIdentifier: AsnConvert.parse(keyId.extnValue, x509.SubjectKeyIdentifier) }]
      : []),
  ].map((choice) => new cms.SignerIdentifier(choice));
}

const signerAmong = (held) =>
  made(cms.SignerInfo, {
    version: fc.constantFrom(1, 3),
    sid: fc.constantFrom(...held.flatMap(identifiersOf)),
    digestAlgorithm: algorithm,
    signedAttrs: attributes,
    signatureAlgorithm: algorithm,
    signature: octets(),
    unsignedAttrs: attributes,
  });

export const signedData = fc
  .array(certificates, { minLength: 1, maxLength: 3 })
  .chain((held) =>
    made(cms.SignedData, {
      version: fc.constantFrom(1, 3, 5),
      digestAlgorithms: listOf(cms.DigestAlgorithmIdentifiers, algorithm, 2, 0),
      encapContentInfo: made(cms.EncapsulatedContentInfo, {
        eContentType: oid,
        eContent: optional(made(cms.EncapsulatedContent, { single: octets() })),
      }),
      certificates: optional(
        fc.constant(
          new cms.CertificateSet(held.map((certificate) => new cms.CertificateChoices({ certificate }))),
        ),
      ),
      signerInfos: listOf(cms.SignerInfos, signerAmong(held), 3, 0),
    }),
  )
  .map(
    (data) => new cms.ContentInfo({ contentType: cms.id_signedData, content: AsnConvert.serialize(data) }),
  );
