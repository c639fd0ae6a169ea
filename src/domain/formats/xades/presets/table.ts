import { fromBase64 } from "../../../basics/bytes/encodings.ts";
import type { HashName } from "../../../basics/hashes.ts";
import type { SignaturePolicy } from "../../../pki/cms/signature-policy.ts";
import type { PresetAlgorithms } from "../../common/format.ts";
import type { XmlSignOptions } from "../options.ts";
import type { Territory, XmlPreset } from "../preset-names.ts";
import { SOAP } from "../uris.ts";

/** Local names of elements, each with those of the parents that it may have. */
export type Places = Readonly<Record<string, readonly string[]>>;

/** What one recipient demands. */
export interface Preset extends Omit<PresetAlgorithms, "name"> {
  /** Its documents, to follow "is" in a message. */
  readonly title: string;
  /** Of the root, and of the `parts`. */
  readonly namespace: RegExp;
  /** The root's local names, where the namespace does not say enough. */
  readonly roots?: readonly string[];
  /** Tells its documents from others with the same root. It serves only to suggest the preset. */
  readonly marker?: RegExp;
  /** The elements that are each signed by id. Without them, the root is signed. */
  readonly parts?: Places;
  /** What an authority adds after a part, and need not sign. */
  readonly replies?: Places;
  /** The root is referred to by its id. It is signed where there are no parts, and vouches for those in it. */
  readonly rootById?: boolean;
  /** With `rootById`, the one root that may stand around the parent of a part and stay unsigned. */
  readonly carrier?: string;
  /** The signature goes inside what it signs: after this child, or else first. By default it ends a part's parent. */
  readonly follows?: string;
  /** The document may also come inside its signature. */
  readonly mayBeEnveloped?: boolean;
  readonly options: XmlSignOptions;
  readonly territories?: Readonly<Record<Territory, SignaturePolicy>>;
}

const policy = (id: string, hash: HashName, digest: string): SignaturePolicy => ({
  id,
  hash,
  digest: fromBase64(digest) as Uint8Array,
});

const basquePolicy = (id: string, digest: string) => ({ ...policy(id, "sha256", digest), uri: id });

const SINGLE = { canonicalization: "c14n", allowCosigning: false, includeChain: false } as const;
const PLAIN = { ...SINGLE, plain: true } as const;
const XADES = { ...SINGLE, transforms: "enveloped", signingCertificateV1: true } as const;
const WITH_KEY = { ...XADES, signKeyInfo: true, keyValue: "after" } as const;
const RSA_OR_ECDSA = ["RS256", "ES256", "ES384", "ES512"];
const UBL = "urn:oasis:names:specification:ubl:schema:xsd:";

/** A document is recognized as the first that fits it. Above each is where its shape was read. */
export const PRESETS: Readonly<Record<XmlPreset, Preset>> = {
  // The NF-e package's xmldsig-core-schema_v1.01.xsd, and events signed by nfephp-org/sped-nfe.
  nfe: {
    title: "a Brazilian NF-e, CT-e or MDF-e, or an event or batch of them",
    namespace: /^http:\/\/www\.portalfiscal\.inf\.br\/(nfe|cte|mdfe)(\/|$)/,
    parts: {
      infNFe: ["NFe"],
      infCte: ["CTe", "CTeOS", "CTeSimp", "GTVe"],
      infMDFe: ["MDFe"],
      infEvento: ["evento", "eventoCTe", "eventoMDFe"],
      infInut: ["inutNFe", "inutCTe"],
    },
    replies: {
      infProt: ["protNFe", "protCTe", "protMDFe"],
      infEvento: ["retEvento", "retEventoCTe", "retEventoMDFe"],
      infInut: ["retInutNFe", "retInutCTe"],
    },
    algs: ["RS1"],
    jurisdiction: "br",
    options: PLAIN,
  },
  // An event signed by nfephp-org/sped-esocial.
  esocial: {
    title: "one eSocial event, outside any batch",
    namespace: /^http:\/\/www\.esocial\.gov\.br\/schema\/evt\//,
    roots: ["eSocial"],
    algs: ["RS256"],
    options: PLAIN,
  },
  // Invoices signed by AutoFirma and invopop/gobl.facturae. Policy 3.1 also serves formats 3.2.x.
  facturae: {
    title: "a Spanish Facturae invoice",
    namespace: /^http:\/\/www\.facturae\.(gob\.)?es\//,
    roots: ["Facturae"],
    algs: ["RS256"],
    options: {
      ...WITH_KEY,
      role: "emisor",
      policy: policy(
        "http://www.facturae.es/politica_de_firma_formato_facturae/politica_de_firma_formato_facturae_v3_1.pdf",
        "sha1",
        "Ohixl6upD6av8N7pEvDABhEL6hM=",
      ),
    },
  },
  // Gipuzkoa's signed samples. Bizkaia's policy 1.1 is from Barnetik/tbai-php-lib alone.
  ticketbai: {
    title: "a Basque TicketBAI file",
    namespace: /^urn:ticketbai:/,
    algs: ["RS256"],
    options: WITH_KEY,
    territories: {
      araba: basquePolicy(
        "https://ticketbai.araba.eus/tbai/sinadura/",
        "4Vk3uExj7tGn9DyUCPDsV9HRmK6KZfYdRiW3StOjcQA=",
      ),
      bizkaia: basquePolicy(
        "https://www.batuz.eus/fitxategiak/batuz/ticketbai/sinadura_elektronikoaren_zehaztapenak_especificaciones_de_la_firma_electronica_v1_1.pdf",
        "K2baIY0fk8jbkPHkffk5F5C46O5VuzDwH21dAovjVRs=",
      ),
      gipuzkoa: basquePolicy(
        "https://www.gipuzkoa.eus/ticketbai/sinadura",
        "vSe1CH7eAFVkGN0X2Y7Nl9XGUoBnziDA5BGUSsyt8mg=",
      ),
    },
  },
  // Invoices signed by npm's ec-sri-invoice-signer.
  sri: {
    title: "a voucher for Ecuador's SRI",
    namespace: /^$/,
    roots: [
      "factura",
      "notaCredito",
      "notaDebito",
      "comprobanteRetencion",
      "guiaRemision",
      "liquidacionCompra",
    ],
    marker: /<infoTributaria\b/,
    rootById: true,
    algs: ["RS1"],
    options: WITH_KEY,
  },
  // An invoice and a voiding summary from Greenter's samples.
  sunat: {
    title: "a UBL document for Peru's SUNAT",
    namespace: new RegExp(`^(${UBL}|urn:sunat:names:specification:ubl:peru:)`),
    marker: /urn:sunat:names:|urn:pe:gob:sunat:/,
    algs: ["RS1"],
    options: {
      ...PLAIN,
      transforms: "enveloped",
      dsPrefix: true,
      signatureId: "SignatureSP",
      ublExtension: "bare",
    },
  },
  // DTE_v10.xsd and xmldsignature_v10.xsd. Many a DTE is written with no namespace.
  sii: {
    title: "a DTE for Chile's SII, or an envelope of them",
    namespace: /^(http:\/\/www\.sii\.cl\/SiiDte)?$/,
    roots: ["DTE", "EnvioDTE", "EnvioBOLETA"],
    parts: {
      Documento: ["DTE"],
      Liquidacion: ["DTE"],
      Exportaciones: ["DTE"],
      SetDTE: ["EnvioDTE", "EnvioBOLETA"],
    },
    algs: ["RS1"],
    options: { ...PLAIN, transforms: "canonical", keyValue: "before" },
  },
  // Stenfrank/ubl21dian.
  dian: {
    title: "a UBL document for Colombia's DIAN",
    namespace: new RegExp(`^(${UBL}|dian:gov:co:)`),
    marker: /dian:gov:co:|www\.dian\.gov\.co\//,
    algs: ["RS256"],
    options: {
      ...XADES,
      signKeyInfo: true,
      propertiesLast: true,
      ublExtension: "bare",
      role: "supplier",
      policy: policy(
        "https://facturaelectronica.dian.gov.co/politicadefirma/v2/politicadefirmav2.pdf",
        "sha256",
        "dMoMvtcG5aIzgYo0tIsSQeVJBDnUnfSOfBpxXrmor0Y=",
      ),
    },
  },
  // CRLibre/API_Hacienda and open-byte/xml-signer. The policy is that of version 4.4.
  "costa-rica": {
    title: "a voucher for Costa Rica's Hacienda",
    namespace: /^https:\/\/(cdn\.comprobanteselectronicos|tribunet\.hacienda)\.go\.cr\//,
    algs: ["RS256"],
    options: {
      ...XADES,
      signKeyInfo: true,
      propertiesLast: true,
      policy: policy(
        "https://cdn.comprobanteselectronicos.go.cr/xml-schemas/Resoluci%C3%B3n_General_sobre_disposiciones_t%C3%A9cnicas_comprobantes_electr%C3%B3nicos_para_efectos_tributarios.pdf",
        "sha256",
        "DWxin1xWOeI8OuWQXazh4VjLWAaCLAA954em7DMh0h8=",
      ),
    },
  },
  // auth/podpis-xades.md in CIRFMF/ksef-docs. It also lists PSS, which users report as refused.
  ksef: {
    title: "a login request for Poland's KSeF",
    namespace: /^http:\/\/ksef\.mf\.gov\.pl\/auth\/token\//,
    roots: ["AuthTokenRequest"],
    mayBeEnveloped: true,
    algs: ["RS256", "ES256"],
    options: { ...XADES, canonicalization: "exc-c14n", transforms: "both" },
  },
  // FatturaPA_v1.2.2.xsd, and an invoice from invopop/gobl.fatturapa.
  fatturapa: {
    title: "an Italian FatturaPA invoice",
    namespace: /^http:\/\/(ivaservizi\.agenziaentrate|www\.fatturapa)\.gov\.it\//,
    roots: ["FatturaElettronica", "FatturaElettronicaSemplificata"],
    algs: ["RS256"],
    options: XADES,
  },
  // UBL 2.1's extension for enveloped signatures.
  ubl: {
    title: "a UBL document",
    namespace: new RegExp(`^${UBL}`),
    algs: RSA_OR_ECDSA,
    options: { canonicalization: "c14n", allowCosigning: false, ublExtension: "standard" },
  },
  // SAML 2.0 Core §5.4, and signed responses.
  saml: {
    title: "a SAML 2.0 message, assertion or metadata file",
    namespace: /^urn:oasis:names:tc:SAML:2\.0:(protocol|assertion|metadata)$/,
    // An encrypted assertion has no signature to see, so only the root's can vouch for it.
    parts: { Assertion: ["Response"], EncryptedAssertion: [] },
    rootById: true,
    carrier: "ArtifactResponse",
    follows: "Issuer",
    algs: RSA_OR_ECDSA,
    options: { ...PLAIN, canonicalization: "exc-c14n", dsPrefix: true },
  },
  // WS-Security 1.1 with its X.509 token profile, and a signed request.
  wss: {
    title: "a SOAP message",
    namespace: new RegExp(`^(${SOAP.join("|").replaceAll(".", "\\.")})$`),
    roots: ["Envelope"],
    algs: RSA_OR_ECDSA,
    options: {
      ...PLAIN,
      canonicalization: "exc-c14n",
      transforms: "canonical",
      dsPrefix: true,
      wsSecurity: true,
    },
  },
};
