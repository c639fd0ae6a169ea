import { equalBytes } from "../../basics/bytes/bytes.ts";
import { bitString, integer, oid, sequence } from "../../encodings/der/write.ts";
import type { XmlElement } from "../../encodings/xml/element.ts";
import {
  curveByOid,
  ecSpki,
  type PublicKey,
  parsePublicKey,
  rsaSpki,
} from "../../pki/algorithms/public-key.ts";
import { schemeFitsKey } from "../../pki/algorithms/registry.ts";
import { readableCertificates } from "../../pki/cms/evidence.ts";
import { type Certificate, isSelfIssued, uniqueCertificates } from "../../pki/x509/certificate.ts";
import { subjectKeyIdentifier } from "../../pki/x509/extensions.ts";
import { nameMatchesText } from "../../pki/x509/name-text.ts";
import type { SignerHint } from "../common/signature.ts";
import { hasDigestOf, namesCertificate, signingCertificates } from "./signed-properties.ts";
import type { SignedXml } from "./signed-xml.ts";
import { attempt, hashOf, schemeOf, type XmlSignature } from "./structure.ts";
import { DS, DS11 } from "./uris.ts";

type Test = (certificate: Certificate) => boolean;

const DSA = "1.2.840.10040.4.1";

export const decodeAll = (elements: readonly XmlElement[]): Uint8Array[] =>
  elements.flatMap(({ bytes }) => (bytes?.length ? [bytes] : []));

/** XML Signature §4.5.2 and §4.5.9. */
function spkiOf(keyInfo: XmlElement): Uint8Array | undefined {
  const part = (path: string) => keyInfo.first(`KeyValue/${path}`)?.bytes;
  const [modulus, exponent] = [part("RSAKeyValue/Modulus"), part("RSAKeyValue/Exponent")];
  if (modulus && exponent) return rsaSpki(modulus, exponent);
  const [p, q, g, y] = ["P", "Q", "G", "Y"].map((name) => part(`DSAKeyValue/${name}`));
  if (p && q && g && y)
    return sequence(sequence(oid(DSA), sequence(integer(p), integer(q), integer(g))), bitString(integer(y)));
  const curve = curveByOid(
    keyInfo.first("KeyValue/ECKeyValue/NamedCurve")?.attribute("URI")?.replace("urn:oid:", "") ?? "",
  );
  const point = part("ECKeyValue/PublicKey");
  return curve && point ? ecSpki(curve, point) : keyInfo.child("DEREncodedKeyValue")?.bytes;
}

function bareKey(keyInfo: XmlElement | undefined): PublicKey | undefined {
  const key = attempt(() => {
    const spki = keyInfo && spkiOf(keyInfo);
    return spki && parsePublicKey(spki);
  });
  return key instanceof Error ? undefined : key;
}

/** The `ds:KeyInfo` of this document that the signature's own stands for (§4.5.10). One step is followed. */
export function referencedKeyInfo(xml: SignedXml, { keyInfo }: XmlSignature): XmlElement | undefined {
  const target = xml.elementAt(keyInfo?.child("KeyInfoReference", DS11)?.attribute("URI"));
  return target?.is("KeyInfo", DS) ? target : undefined;
}

/** KeyInfo, and the elements of this document that it points to, as in WS-Security. */
function keyHolders(xml: SignedXml, keyInfo: XmlElement | undefined): XmlElement[] {
  if (!keyInfo) return [];
  const pointers = ["RetrievalMethod", "KeyInfoReference", "SecurityTokenReference/Reference"].flatMap(
    (path) => keyInfo.first(path) ?? [],
  );
  return [keyInfo, ...pointers.flatMap((pointer) => xml.elementAt(pointer.attribute("URI")) ?? [])];
}

function certificatesIn(holders: readonly XmlElement[]): Certificate[] {
  const elements = holders.flatMap((holder) => [
    ...holder.search("X509Certificate"),
    ...holder.search("BinarySecurityToken"),
    ...holder.search("KeyIdentifier").filter((token) => token.attribute("ValueType")?.endsWith("#X509v3")),
  ]);
  return readableCertificates(decodeAll(elements));
}

/** The ways in which a signature names its certificate, the most binding first. */
function namings(
  xml: SignedXml,
  keyInfo: XmlElement | undefined,
  properties: XmlElement | undefined,
  key: PublicKey | undefined,
): Test[] {
  const { hashing } = xml.context;
  const any = (
    elements: readonly XmlElement[] | undefined,
    test: (element: XmlElement, certificate: Certificate) => boolean,
  ): Test[] => {
    if (!elements?.length) return [];
    return [
      (certificate) => {
        xml.document.spend(4096 * elements.length, "The number of certificates in the XML");
        return elements.some((element) => test(element, certificate));
      },
    ];
  };
  const holds = ({ bytes }: XmlElement, wanted: Uint8Array | undefined) =>
    Boolean(bytes && wanted && equalBytes(bytes, wanted));
  return [
    ...any(signingCertificates(properties), (entry, certificate) => hasDigestOf(entry, certificate, hashing)),
    ...(key ? [(certificate: Certificate) => equalBytes(certificate.publicKey.bytes, key.bytes)] : []),
    ...any(keyInfo?.search("X509Digest"), (digest, { der }) =>
      holds(digest, hashing.digest(hashOf(digest) ?? "sha256", der)),
    ),
    ...any(keyInfo?.search("X509IssuerSerial"), namesCertificate),
    ...any(keyInfo?.search("X509SKI"), (ski, certificate) => holds(ski, subjectKeyIdentifier(certificate))),
    ...any(keyInfo?.search("X509SubjectName"), ({ text }, { subject }) => nameMatchesText(subject, text)),
  ];
}

/** Certificates come in any order (§4.5.4). Each test narrows them down, unless it would leave none. */
function chooseSigner(certificates: readonly Certificate[], tests: readonly Test[]): Certificate | undefined {
  let candidates = certificates;
  for (const test of tests) {
    if (candidates.length < 2) break;
    const passing = candidates.filter(test);
    if (passing.length > 0) candidates = passing;
  }
  return candidates[0];
}

/** `others` are certificates from the signature's validation data. */
export function signerHint(
  xml: SignedXml,
  signature: XmlSignature,
  properties: XmlElement | undefined,
  others: readonly Certificate[],
): SignerHint {
  const keyInfo = referencedKeyInfo(xml, signature) ?? signature.keyInfo;
  const own = uniqueCertificates(certificatesIn(keyHolders(xml, signature.keyInfo)));
  const certificates = uniqueCertificates([...own, ...others]);
  const publicKey = bareKey(keyInfo);
  const named = namings(xml, keyInfo, properties, publicKey);
  const [identifies] = named;
  const issuers = new Set(certificates.filter((each) => !isSelfIssued(each)).map(({ issuer }) => issuer.key));
  const scheme = schemeOf(signature.method);
  const certificate = chooseSigner(own.length > 0 ? own : certificates.filter((each) => identifies?.(each)), [
    (each) => !scheme || schemeFitsKey(scheme, each.publicKey),
    ...named,
    ({ subject }) => !issuers.has(subject.key),
    (each) => each.publicKey.type !== "rsa" || each.publicKey.modulus.length === signature.value.length,
  ]);
  // Beside a certificate, KeyName is free text such as its subject, and no identifier.
  const kid = certificate ? undefined : keyInfo?.child("KeyName")?.text;
  return { certificate, certificates, identifies, publicKey, kid };
}
