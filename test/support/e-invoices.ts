import { readXml } from "../../src/domain/encodings/xml/element.ts";
import { bytes, text } from "./xml.ts";

// The least that each recipient's documents have. "10.00" is in the signed part of every one.

const UBL = "urn:oasis:names:specification:ubl:schema:xsd";
export const EXT = `xmlns:ext="${UBL}:CommonExtensionComponents-2"`;
export const NFE = 'xmlns="http://www.portalfiscal.inf.br/nfe"';
export const WSU = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd";
const TOTAL = "<total>10.00</total>";

export const nfe = (n) => `<NFe ${NFE}><infNFe Id="NFe${n}" versao="4.00">${TOTAL}</infNFe></NFe>`;
export const dte = (n) =>
  `<DTE xmlns="http://www.sii.cl/SiiDte"><Documento ID="F${n}">${TOTAL}</Documento></DTE>`;
export const ubl = (inside, attributes = "") =>
  `<Invoice xmlns="${UBL}:Invoice-2" ${attributes}>${inside}${TOTAL}</Invoice>`;
export const extensions = (...contents) =>
  `<ext:UBLExtensions>${contents.map((each) => `<ext:UBLExtension><ext:ExtensionContent>${each}</ext:ExtensionContent></ext:UBLExtension>`).join("")}</ext:UBLExtensions>`;
export const assertion = (id, inside = TOTAL) =>
  `<saml:Assertion ID="${id}"><saml:Issuer>idp</saml:Issuer>${inside}</saml:Assertion>`;
export const response = (inside) =>
  `<samlp:Response xmlns:samlp="urn:oasis:names:tc:SAML:2.0:protocol" xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion" ID="r"><saml:Issuer>idp</saml:Issuer>${inside}</samlp:Response>`;
export const soap = (inside) =>
  `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/">${inside}</s:Envelope>`;

export const DOCUMENTS = {
  nfe: nfe(1),
  esocial: `<eSocial xmlns="http://www.esocial.gov.br/schema/evt/evtRemun/v_S_01_03_00"><evtRemun Id="ID1">${TOTAL}</evtRemun></eSocial>`,
  facturae: `<fe:Facturae xmlns:fe="http://www.facturae.gob.es/formato/Versiones/Facturaev3_2_2.xml">${TOTAL}</fe:Facturae>`,
  ticketbai: `<T:TicketBai xmlns:T="urn:ticketbai:emision">${TOTAL}</T:TicketBai>`,
  sri: `<factura id="comprobante"><infoTributaria/>${TOTAL}</factura>`,
  sunat: ubl(`${extensions("")}<code listURI="urn:pe:gob:sunat:cpe:see:gem:catalogos:catalogo01"/>`, EXT),
  sii: dte(1),
  dian: ubl(
    extensions("<sts:DianExtensions/>"),
    `${EXT} xmlns:sts="dian:gov:co:facturaelectronica:Structures-2-1"`,
  ),
  "costa-rica": `<FacturaElectronica xmlns="https://cdn.comprobanteselectronicos.go.cr/xml-schemas/v4.4/facturaElectronica">${TOTAL}</FacturaElectronica>`,
  ksef: `<AuthTokenRequest xmlns="http://ksef.mf.gov.pl/auth/token/2.1">${TOTAL}</AuthTokenRequest>`,
  fatturapa: `<p:FatturaElettronica xmlns:p="http://ivaservizi.agenziaentrate.gov.it/docs/xsd/fatture/v1.2">${TOTAL}</p:FatturaElettronica>`,
  ubl: ubl(""),
  saml: response(assertion("a")),
  wss: soap(`<s:Body>${TOTAL}</s:Body>`),
};

export const optionsFor = (preset) => ({ preset, ...(preset === "ticketbai" && { territory: "gipuzkoa" }) });

const SIGNATURE = /<(ds:)?Signature[ >].*?<\/(ds:)?Signature>/gs;
export const signaturesIn = (signed) => text(signed, "latin1").match(SIGNATURE) ?? [];
export const unsigned = (signed) => bytes(text(signed, "latin1").replace(SIGNATURE, ""), "latin1");

const short = (element) =>
  element
    .attribute("Algorithm")
    .replace(/#$/, "")
    .replace(/.*[#/]/, "");
const names = (elements) => elements.map(({ name }) => name.local);

/** What a recipient looks at in the first signature, without its ids and values. */
export function outline(signed) {
  const root = readXml(signed);
  const [signature] = root.search("Signature", "http://www.w3.org/2000/09/xmldsig#");
  const idsOf = (element) =>
    ["Id", "ID", "id"].map((name) => element.attribute(name)).concat(element.attribute("Id", WSU));
  const target = (uri) =>
    uri ? root.search("*").find((each) => idsOf(each).includes(uri.slice(1))).name.local : '""';
  const siblings = signature.parent.children();
  const properties = "Object/QualifyingProperties/SignedProperties/*";
  return {
    name: signature.name.qualified,
    parent: signature.parent.name.local,
    after: siblings[siblings.findIndex(({ node }) => node === signature.node) - 1]?.name.local,
    canonicalization: short(signature.first("SignedInfo/CanonicalizationMethod")),
    method: short(signature.first("SignedInfo/SignatureMethod")),
    references: signature
      .all("SignedInfo/Reference")
      .map((each) =>
        [target(each.attribute("URI")), ...each.all("Transforms/Transform").map(short)].join(" "),
      ),
    keyInfo: names(signature.all("KeyInfo/*")),
    certificates: signature.search("X509Certificate").length,
    properties: names(signature.all(`${properties}/*`)),
    policy: signature.search("SignaturePolicyId").map((policy) => ({
      id: policy.first("SigPolicyId/Identifier").text,
      hash: short(policy.first("SigPolicyHash/DigestMethod")),
      digest: policy.first("SigPolicyHash/DigestValue").text,
    })),
  };
}
