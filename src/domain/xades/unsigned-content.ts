import { SealwrightError } from "../errors/error.ts";
import { ELEMENT, INSTRUCTION, TEXT, type XmlName } from "../xml/document.ts";
import { hasNode, subtree } from "../xml/node-set.ts";
import { isBlank, quoted } from "../xml/syntax.ts";
import type { SignedXml } from "./signed-xml.ts";
import type { XmlSignature } from "./structure.ts";
import { ANY_XADES, C14N_URIS, DS, DS11, MORE, Transform } from "./uris.ts";

const names = (list: string): ReadonlySet<string> => new Set(list.trim().split(/\s+/));

const NAMESPACES = new Set([
  DS,
  DS11,
  MORE,
  ...ANY_XADES,
  C14N_URIS["exc-c14n"],
  Transform.filter2,
  "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd",
]);

/** The parts of a signature that are unsigned by design and hold only other parts. */
const CONTAINERS = names(`
  Signature KeyInfo Object SignatureProperties KeyValue RSAKeyValue DSAKeyValue ECKeyValue ECDSAKeyValue
  NamedCurve DomainParameters X509Data X509IssuerSerial RetrievalMethod KeyInfoReference Transforms Transform
  SecurityTokenReference Reference CanonicalizationMethod InclusiveNamespaces DigestMethod
  QualifyingProperties UnsignedProperties UnsignedSignatureProperties UnsignedDataObjectProperties
  CounterSignature SignatureTimeStamp SigAndRefsTimeStamp SigAndRefsTimeStampV2 RefsOnlyTimeStamp
  RefsOnlyTimeStampV2 ArchiveTimeStamp Include HashDataInfo TimeStampValidationData AnyValidationData
  CompleteCertificateRefs CompleteCertificateRefsV2 AttributeCertificateRefs AttributeCertificateRefsV2
  CompleteRevocationRefs AttributeRevocationRefs CertRefs Cert CertDigest IssuerSerial CRLRefs CRLRef
  CRLIdentifier OCSPRefs OCSPRef OCSPIdentifier DigestAlgAndValue CertificateValues AttrAuthoritiesCertValues
  RevocationValues AttributeRevocationValues CRLValues OCSPValues OtherValues OtherRefs SignaturePolicyStore
  SPDocSpecification DocumentationReferences RenewedDigests RenewedDigestsV2`);

/** Those that hold a value. */
const VALUES = names(`
  SignatureValue KeyName Modulus Exponent P Q G Y J X Seed PgenCounter PublicKey DEREncodedKeyValue
  X509Certificate X509CRL X509SKI X509SubjectName X509IssuerName X509SerialNumber X509Digest OCSPResponse
  KeyIdentifier XPath DigestValue IssuerSerialV2 EncapsulatedTimeStamp EncapsulatedX509Certificate
  EncapsulatedCRLValue EncapsulatedOCSPValue Issuer IssueTime Number ResponderID ByName ByKey ProducedAt
  Identifier Description DocumentationReference SignaturePolicyDocument SigPolDocLocalURI
  RecomputedDigestValue NewSDODigestValue OriginalRefDigest`);

const PARTS_OF = new Map([
  ["Signature", names("SignatureValue KeyInfo Object")],
  ["Object", names("QualifyingProperties SignatureProperties")],
]);

function isExpectedPart(name: XmlName, parent: XmlName): boolean {
  const known = NAMESPACES.has(name.uri) && (CONTAINERS.has(name.local) || VALUES.has(name.local));
  return known && (PARTS_OF.get(parent.local)?.has(name.local) ?? true);
}

/**
 * A signature is left out of what it signs, so anything could be hidden in it for an application to find.
 * Whatever it holds must be signed by one of its references, or be a standard part of a signature.
 */
export function refuseUnsignedContent(xml: SignedXml, signature: XmlSignature): void {
  const { document } = xml;
  const { node } = signature.element;
  const end = document.next(node);
  const signed = new Uint8Array(end - node);
  const sets = xml.allReferences(signature).flatMap((reference) => xml.nodesSignedBy(reference) ?? []);
  for (const set of [subtree(document, signature.signedInfo.node), ...sets]) {
    const last = Math.min(end, document.next(set.apex));
    for (let row = Math.max(node, set.apex); row < last; row++) if (hasNode(set, row)) signed[row - node] = 1;
  }
  for (let row = node + 1; row < end; row++) {
    const kind = document.kind(row);
    const name = document.name(row);
    const parent = document.name(document.parent(row));
    // A signature inside this one answers for itself.
    if (kind === ELEMENT && name.local === "Signature" && name.uri === DS) row = document.next(row) - 1;
    else if (signed[row - node]) continue;
    else if (kind === ELEMENT && !isExpectedPart(name, parent))
      throw unsigned(`the element ${quoted(name.qualified)}`);
    else if (kind === INSTRUCTION) throw unsigned("a processing instruction");
    else if (kind === TEXT && !VALUES.has(parent.local) && !isBlank(document.value(row))) {
      throw unsigned(`text in ${quoted(parent.qualified)}`);
    }
  }
}

function unsigned(what: string): SealwrightError {
  const message = `The signature holds ${what}, which nothing signs and anyone could have added. Ask the signer for the original.`;
  return new SealwrightError("unsigned_content", message);
}
