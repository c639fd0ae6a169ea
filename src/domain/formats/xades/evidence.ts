import { parseDer } from "../../encodings/der/node.ts";
import { readableCertificates, wholeOcspResponse } from "../../pki/cms/evidence.ts";
import { uniqueCertificates } from "../../pki/x509/certificate.ts";
import type { Evidence } from "../../pki/x509/evidence.ts";
import { decodeAll } from "./key-info.ts";
import type { SignedXml } from "./signed-xml.ts";
import { attempt, enclosingSignatures, type XmlSignature } from "./structure.ts";

/**
 * The validation data in a signature's unsigned properties and KeyInfo. A counter-signature also has that
 * of the signatures around it.
 */
export function embeddedEvidence(xml: SignedXml, signature: XmlSignature): Evidence {
  const around = new Set(enclosingSignatures(signature.element).map(({ node }) => node));
  const holders = xml.signatures
    .filter((each) => each === signature || around.has(each.element.node))
    .flatMap(({ unsigned, keyInfo }) => [
      ...unsigned.filter((part) => !part.is("CounterSignature")),
      ...(keyInfo ? [keyInfo] : []),
    ]);
  const values = (...names: string[]) => {
    const found = decodeAll(names.flatMap((name) => holders.flatMap((holder) => holder.search(name))));
    for (const { length } of found) xml.document.spend(4 * length, "The validation data in the XML");
    return found;
  };
  return {
    certificates: uniqueCertificates(
      readableCertificates(values("X509Certificate", "EncapsulatedX509Certificate")),
    ),
    crls: values("X509CRL", "EncapsulatedCRLValue"),
    ocspResponses: values("OCSPResponse", "EncapsulatedOCSPValue").flatMap((der) => {
      const whole = attempt(() => wholeOcspResponse(parseDer(der, xml.context.limits)));
      return whole instanceof Error ? [] : [whole];
    }),
  };
}
