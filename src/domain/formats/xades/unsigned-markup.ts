import { toBase64 } from "../../basics/bytes/encodings.ts";
import type { Hashing, HashName } from "../../basics/hashes.ts";
import { parseDer } from "../../encodings/der/node.ts";
import { constructedTag, Tag } from "../../encodings/der/tags.ts";
import { readTime } from "../../encodings/der/values.ts";
import type { XmlElement } from "../../encodings/xml/element.ts";
import type { Place } from "../../encodings/xml/splice.ts";
import type { TimestampToken } from "../../pki/timestamp/token.ts";
import type { Evidence } from "../../pki/x509/evidence.ts";
import {
  type Attributes,
  certificateMarkup,
  dateTime,
  digestMarkup,
  portableName,
  tag,
  xades,
  xadesText,
} from "./markup.ts";
import type { XmlSignature } from "./structure.ts";
import { C14N_URIS, DS, XADES, XADES_141 } from "./uris.ts";

const NAMESPACES = { "xmlns:xades": XADES, "xmlns:ds": DS, "xmlns:xades141": XADES_141 };

/** Writes unsigned properties for one signature, whatever prefixes its maker chose. */
export class UnsignedWriter {
  private readonly qualifying: XmlElement;
  private readonly holder: XmlElement;
  private readonly scope: ReadonlyMap<string, string>;

  constructor({ qualifying }: XmlSignature & { qualifying: XmlElement }) {
    const unsigned = qualifying.child("UnsignedProperties", XADES);
    this.qualifying = qualifying;
    this.holder = unsigned?.child("UnsignedSignatureProperties", XADES) ?? unsigned ?? qualifying;
    this.scope = this.holder.document.namespacesAt(this.holder.node);
  }

  /** Where the properties go, wrapped in whichever of their two parents is still missing. */
  addition(properties: string): { place: Place; markup: string } {
    const { holder } = this;
    if (holder.is("UnsignedSignatureProperties"))
      return { place: { element: holder.node, position: "append" }, markup: properties };
    if (holder !== this.qualifying) {
      const markup = this.property("xades:UnsignedSignatureProperties", {}, properties);
      return { place: { element: holder.node, position: "prepend" }, markup };
    }
    const markup = this.property(
      "xades:UnsignedProperties",
      {},
      xades("UnsignedSignatureProperties", properties),
    );
    return { place: { element: holder.node, position: "append" }, markup };
  }

  timestamp(name: string, id: string, { der }: TimestampToken): string {
    const method = tag("ds:CanonicalizationMethod", { Algorithm: C14N_URIS["exc-c14n"] });
    return this.property(
      name,
      { Id: `timestamp-${id}` },
      method + xades("EncapsulatedTimeStamp", toBase64(der)),
    );
  }

  /** EN 319 132-1 §5.4.1 and §5.4.2. */
  values({ certificates, crls, ocspResponses }: Evidence): string {
    const each = (local: string, values: readonly Uint8Array[]) =>
      values.map((der) => xades(local, toBase64(der))).join("");
    const certificateValues = each(
      "EncapsulatedX509Certificate",
      certificates.map(({ der }) => der),
    );
    const revocationValues =
      listOf("CRLValues", each("EncapsulatedCRLValue", crls)) +
      listOf("OCSPValues", each("EncapsulatedOCSPValue", ocspResponses));
    return (
      (certificateValues && this.property("xades:CertificateValues", {}, certificateValues)) +
      (revocationValues && this.property("xades:RevocationValues", {}, revocationValues))
    );
  }

  /** §5.5.1. */
  timestampValidationData(evidence: Evidence, uri: string | undefined): string {
    const values = this.values(evidence);
    return values && this.property("xades141:TimeStampValidationData", { URI: uri }, values);
  }

  /** TS 101 903 §7.4.1 and §7.4.2, the forms that ICP-Brasil names. The signer's own certificate is left out. */
  references({ certificates, crls, ocspResponses }: Evidence, hash: HashName, hashing: Hashing): string {
    const digest = (der: Uint8Array) =>
      xades("DigestAlgAndValue", digestMarkup(hash, hashing.digest(hash, der)));
    const issuers = certificates.length > 1 ? certificates.slice(1) : certificates;
    const certificateRefs = issuers.map((certificate) => certificateMarkup(certificate, true, hash, hashing));
    const crlRefs = crls.map((der) => xades("CRLRef", digest(der), crlIdentifier(der)));
    const ocspRefs = ocspResponses.map((der) => xades("OCSPRef", ocspIdentifier(der), digest(der)));
    return (
      this.property("xades:CompleteCertificateRefs", {}, xades("CertRefs", ...certificateRefs)) +
      this.property(
        "xades:CompleteRevocationRefs",
        {},
        listOf("CRLRefs", crlRefs.join("")) + listOf("OCSPRefs", ocspRefs.join("")),
      )
    );
  }

  /** An element that declares those of our prefixes that it uses and that are not already in scope. */
  private property(name: string, attributes: Attributes, content: string): string {
    const missing = Object.entries(NAMESPACES).filter(([declaration, uri]) => {
      const prefix = declaration.slice("xmlns:".length);
      return (
        this.scope.get(prefix) !== uri && (name.startsWith(`${prefix}:`) || content.includes(`<${prefix}:`))
      );
    });
    return tag(name, { ...Object.fromEntries(missing), ...attributes }, content);
  }
}

const listOf = (local: string, items: string): string => items && xades(local, items);

/** From TBSCertList (RFC 5280 §5.1). Its list of entries is not entered. */
function crlIdentifier(crl: Uint8Array): string {
  const fields = parseDer(crl).inner().fields();
  fields.optional(Tag.integer);
  fields.next(Tag.sequence);
  return xades(
    "CRLIdentifier",
    xadesText("Issuer", portableName(fields.next().raw)),
    xades("IssueTime", dateTime(readTime(fields.next()))),
  );
}

/** From ResponseData (RFC 6960 §4.2.1). */
function ocspIdentifier(response: Uint8Array): string {
  const outer = parseDer(response).fields();
  outer.next(Tag.enumerated);
  const body = outer.next().inner().fields();
  body.next();
  const data = parseDer(body.next().octets()).inner().fields();
  data.optional(constructedTag(0));
  const responder = data.next();
  const id =
    responder.tag === constructedTag(1)
      ? xadesText("ByName", portableName(responder.inner().raw))
      : xades("ByKey", toBase64(responder.inner().octets()));
  return xades(
    "OCSPIdentifier",
    xades("ResponderID", id),
    xades("ProducedAt", dateTime(readTime(data.next()))),
  );
}
