import type { XmlName } from "../../encodings/xml/document.ts";
import { ANY_XADES, C14N_URIS, DS, DS11, MORE, SEALING, Transform, WSSE, WSU } from "./uris.ts";

/** The versions of XAdES count as one, since makers mix them: AutoFirma writes OCSPValues under 1.4.1. */
const PREFIXES: ReadonlyMap<string, string> = new Map([
  [DS, "ds"],
  [DS11, "ds11"],
  [MORE, "more"],
  ...ANY_XADES.map((uri) => [uri, "xades"] as const),
  [SEALING, "sealing"],
  ["urn:ietf:params:xml:ns:ers", "ers"],
  [C14N_URIS["exc-c14n"], "exc"],
  [Transform.filter2, "filter2"],
  [WSSE, "wsse"],
  [WSU, "wsu"],
  ["http://docs.oasis-open.org/wss/oasis-wss-wssecurity-secext-1.1.xsd", "wsse11"],
]);

const TIMESTAMP = "@Id Include* HashDataInfo* ds:CanonicalizationMethod EncapsulatedTimeStamp*";
const DIGEST = "ds:DigestMethod ds:DigestValue";

/**
 * The parts of a signature that are unsigned by design (XML Signature §4, EN 319 132-1 §5 and annex A,
 * WS-Security §7). Under each prefix, names lead to what they may hold: `@attribute`, `#text`, `#base64`,
 * and children, which occur once unless they have a `*`. A child without a prefix has its parent's.
 */
const GRAMMAR: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  ds: {
    Signature: "@Id @wsu:Id SignatureValue KeyInfo Object*",
    SignatureValue: "@Id #base64",
    Object: "@Id @MimeType @Encoding xades:QualifyingProperties SignatureProperties* Signature*",
    SignatureProperties: "@Id",
    KeyInfo: `@Id KeyName* KeyValue* X509Data* RetrievalMethod* ds11:DEREncodedKeyValue* ds11:KeyInfoReference
      wsse:SecurityTokenReference`,
    KeyValue: "RSAKeyValue DSAKeyValue ds11:ECKeyValue more:ECDSAKeyValue",
    RSAKeyValue: "Modulus Exponent",
    DSAKeyValue: "P Q G Y J Seed PgenCounter",
    X509Data: `X509Certificate* X509CRL* X509SKI* X509SubjectName* X509IssuerSerial* ds11:X509Digest*
      ds11:OCSPResponse*`,
    X509IssuerSerial: "X509IssuerName X509SerialNumber",
    RetrievalMethod: "@URI @Type Transforms",
    Transforms: "Transform*",
    Transform: "@Algorithm XPath filter2:XPath* exc:InclusiveNamespaces",
    CanonicalizationMethod: "@Algorithm exc:InclusiveNamespaces",
    DigestMethod: "@Algorithm",
    "KeyName X509SubjectName X509IssuerName X509SerialNumber XPath": "#text",
    "Modulus Exponent P Q G Y J Seed PgenCounter X509Certificate X509CRL X509SKI DigestValue": "#base64",
  },
  ds11: {
    ECKeyValue: "@Id NamedCurve PublicKey",
    NamedCurve: "@URI",
    KeyInfoReference: "@Id @URI",
    DEREncodedKeyValue: "@Id #base64",
    X509Digest: "@Algorithm #base64",
    "PublicKey OCSPResponse": "#base64",
  },
  more: {
    ECDSAKeyValue: "DomainParameters PublicKey",
    DomainParameters: "NamedCurve",
    NamedCurve: "@URN",
    PublicKey: "X Y",
    "X Y": "@Value",
  },
  sealing: {
    SealingEvidenceRecords: "@Id ers:EvidenceRecord* ASN1EvidenceRecord*",
    ASN1EvidenceRecord: "#base64",
  },
  // RFC 6283, less the parts that may hold any XML.
  ers: {
    EvidenceRecord: "@Version ArchiveTimeStampSequence",
    ArchiveTimeStampSequence: "ArchiveTimeStampChain*",
    ArchiveTimeStampChain: "@Order DigestMethod CanonicalizationMethod ArchiveTimeStamp*",
    "DigestMethod CanonicalizationMethod": "@Algorithm",
    ArchiveTimeStamp: "@Order HashTree TimeStamp",
    HashTree: "Sequence*",
    Sequence: "@Order DigestValue*",
    DigestValue: "#base64",
    TimeStamp: "TimeStampToken CryptographicInformationList",
    TimeStampToken: "@Type #base64",
    CryptographicInformationList: "CryptographicInformation*",
    CryptographicInformation: "@Order @Type #base64",
  },
  exc: { InclusiveNamespaces: "@PrefixList" },
  filter2: { XPath: "@Filter #text" },
  wsse: {
    SecurityTokenReference: "@wsu:Id @wsse11:TokenType Reference KeyIdentifier ds:X509Data",
    Reference: "@URI @ValueType",
    KeyIdentifier: "@wsu:Id @ValueType @EncodingType #text",
  },
  xades: {
    QualifyingProperties: "@Id @Target UnsignedProperties",
    UnsignedProperties: "@Id UnsignedSignatureProperties UnsignedDataObjectProperties",
    UnsignedDataObjectProperties: "@Id",
    UnsignedSignatureProperties: `@Id CounterSignature* SignatureTimeStamp* SigAndRefsTimeStamp*
      SigAndRefsTimeStampV2* RefsOnlyTimeStamp* RefsOnlyTimeStampV2* ArchiveTimeStamp* CertificateValues*
      RevocationValues* AttrAuthoritiesCertValues* AttributeRevocationValues* TimeStampValidationData*
      AnyValidationData* CompleteCertificateRefs* CompleteCertificateRefsV2* AttributeCertificateRefs*
      AttributeCertificateRefsV2* CompleteRevocationRefs* AttributeRevocationRefs* SignaturePolicyStore
      RenewedDigests* RenewedDigestsV2* sealing:SealingEvidenceRecords*`,
    CounterSignature: "@Id ds:Signature",
    "SignatureTimeStamp ArchiveTimeStamp": TIMESTAMP,
    "SigAndRefsTimeStamp SigAndRefsTimeStampV2 RefsOnlyTimeStamp RefsOnlyTimeStampV2": TIMESTAMP,
    Include: "@URI @referencedData",
    HashDataInfo: "@uri @URI ds:Transforms Transforms",
    Transforms: "ds:Transform*",
    "TimeStampValidationData AnyValidationData": "@Id @URI CertificateValues RevocationValues",
    "CertificateValues AttrAuthoritiesCertValues": "@Id EncapsulatedX509Certificate*",
    "RevocationValues AttributeRevocationValues": "@Id CRLValues OCSPValues OtherValues",
    CRLValues: "EncapsulatedCRLValue*",
    OCSPValues: "EncapsulatedOCSPValue*",
    "EncapsulatedTimeStamp EncapsulatedX509Certificate EncapsulatedCRLValue EncapsulatedOCSPValue":
      "@Id @Encoding #base64",
    "CompleteCertificateRefs CompleteCertificateRefsV2": "@Id CertRefs",
    "AttributeCertificateRefs AttributeCertificateRefsV2": "@Id CertRefs",
    CertRefs: "Cert*",
    Cert: "@URI CertDigest IssuerSerial IssuerSerialV2",
    IssuerSerial: "ds:X509IssuerName ds:X509SerialNumber",
    // XAdES 1.1.1 has digest elements of its own.
    "CertDigest DigestAlgAndValue": `${DIGEST} DigestMethod DigestValue`,
    DigestMethod: "@Algorithm",
    "CompleteRevocationRefs AttributeRevocationRefs": "@Id CRLRefs OCSPRefs OtherRefs",
    CRLRefs: "CRLRef*",
    CRLRef: "DigestAlgAndValue CRLIdentifier",
    CRLIdentifier: "@URI Issuer IssueTime Number",
    OCSPRefs: "OCSPRef*",
    OCSPRef: "OCSPIdentifier DigestAlgAndValue",
    OCSPIdentifier: "@URI ResponderID ProducedAt",
    ResponderID: "#text ByName ByKey",
    SignaturePolicyStore: "@Id SPDocSpecification SignaturePolicyDocument SigPolDocLocalURI",
    SPDocSpecification: "Identifier Description DocumentationReferences",
    Identifier: "@Qualifier #text",
    DocumentationReferences: "DocumentationReference*",
    "RenewedDigests RenewedDigestsV2": "@Id ds:CanonicalizationMethod ds:DigestMethod RecomputedDigestValue*",
    RecomputedDigestValue: "@Order #base64 NewSDODigestValue OriginalRefDigest",
    "Issuer IssueTime Number ByName ProducedAt Description DocumentationReference SigPolDocLocalURI": "#text",
    "DigestValue IssuerSerialV2 ByKey SignaturePolicyDocument NewSDODigestValue OriginalRefDigest": "#base64",
  },
};

export interface Shape {
  /** By {@link shapeName}, whether each may be repeated. */
  readonly children: ReadonlyMap<string, boolean>;
  readonly attributes: ReadonlySet<string>;
  /** What its text must match. */
  readonly text: RegExp;
}

const words = (list: string) => list.trim().split(/\s+/);

function readShape(prefix: string, parts: readonly string[]): Shape {
  const children = parts
    .filter((part) => /^\w/.test(part))
    .map((part) => (part.includes(":") ? part : `${prefix}:${part}`));
  return {
    children: new Map(children.map((child) => [child.replace("*", ""), child.endsWith("*")])),
    attributes: new Set(parts.filter((part) => part.startsWith("@")).map((part) => part.slice(1))),
    text: parts.includes("#text") ? /^/ : parts.includes("#base64") ? /^[A-Za-z\d+/= \t\r\n]*$/ : BLANK,
  };
}

const BLANK = /^[ \t\r\n]*$/;
const EMPTY: Shape = { children: new Map(), attributes: new Set(), text: BLANK };

const SHAPES: ReadonlyMap<string, Shape> = new Map(
  Object.entries(GRAMMAR).flatMap(([prefix, rules]) =>
    Object.entries(rules).flatMap(([names, parts]) =>
      words(names).map((name) => [`${prefix}:${name}`, readShape(prefix, words(parts))] as const),
    ),
  ),
);

/** A name as the grammar spells it, whatever prefix the document uses. */
export const shapeName = ({ uri, local }: XmlName): string =>
  uri ? `${PREFIXES.get(uri) ?? "unknown"}:${local}` : local;

/** What an element may hold unsigned. For one that is no part of a signature, that is nothing. */
export const shapeOf = (name: XmlName): Shape => SHAPES.get(shapeName(name)) ?? EMPTY;
