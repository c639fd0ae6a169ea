import { FLAG, oneOf, type TableOf, TEXT, TEXTS, whole } from "../../basics/options/table.ts";
import type { FormatDescription } from "../common/description.ts";
import { kindOf } from "../common/detect.ts";
import { CLAIMS, DESCRIPTION, PAYLOAD, PAYLOADS } from "../common/options.ts";
import type { XmlReadOptions, XmlSignOptions } from "./options.ts";
import { PRESET_NAMES, TERRITORIES } from "./preset-names.ts";

const preset = { type: oneOf(...PRESET_NAMES), flag: "--preset <preset>", refusesOtherFormats: true };

const idAttribute = {
  type: TEXT,
  flag: "--id-attribute <name>",
  summary: "the attribute that holds ids, if it is not Id, ID or id",
};

const signOptions: TableOf<Omit<XmlSignOptions, "policy">> = {
  preset: {
    ...preset,
    summary: "the shape that a recipient demands",
    details: "See [e-invoices and messages](e-invoices.md).",
  },
  territory: {
    type: oneOf(...TERRITORIES),
    flag: "--territory <territory>",
    summary: "whose policy the preset ticketbai signs under",
  },
  packaging: {
    type: oneOf("enveloped", "enveloping", "detached"),
    flag: "--packaging <packaging>",
    summary: "where the content goes",
    details:
      "Default `enveloped`. `enveloping` puts the input inside the signature as base64. It and `detached` take any bytes.",
  },
  elementId: {
    type: TEXTS,
    flag: "--element-id <id>",
    summary: "sign only the element with this id",
    details: "With several, one signature has a reference to each, and `position` goes by the first.",
  },
  idAttribute: {
    ...idAttribute,
    details:
      "Without `elementId` it selects the nearest element around the signature that has it, or else the only one. If none has it, the whole document is signed.",
  },
  xpath: {
    type: TEXT,
    flag: "--xpath <path>",
    summary: "the one element at which the signature goes",
    details:
      "The document's own prefixes are known. If nothing matches, unprefixed names are tried in any namespace.",
  },
  namespaces: {
    type: { kind: "map", of: TEXT },
    flag: "--namespace <prefix=uri>",
    summary: "further prefixes for the XPath",
  },
  position: {
    type: oneOf("append", "prepend", "before", "after"),
    flag: "--position <position>",
    summary: "relative to that element, or else to the signed one (default: append)",
    details: "With neither option, the signature ends the root.",
  },
  canonicalization: {
    type: oneOf("exc-c14n", "c14n", "c14n11"),
    flag: "--canonicalization <method>",
    summary: "the canonical form (default: exc-c14n)",
  },
  transforms: {
    type: oneOf("both", "enveloped", "canonical", "none"),
    flag: "--transforms <which>",
    summary: "which of the enveloped and canonicalization transforms to write (default: both)",
    details: "Without the second, what is referred to is digested as C14N 1.0.",
  },
  signKeyInfo: {
    type: FLAG,
    flag: "--sign-key-info",
    negatable: true,
    summary: "sign KeyInfo too, by a further reference",
  },
  propertiesLast: {
    type: FLAG,
    flag: "--properties-last",
    negatable: true,
    summary: "refer to the signed properties after KeyInfo, not before it",
  },
  keyValue: {
    type: oneOf("none", "before", "after"),
    flag: "--key-value <place>",
    summary: "write the public key as a KeyValue, before or after the certificates (default: none)",
  },
  dsPrefix: {
    type: FLAG,
    flag: "--ds-prefix",
    negatable: true,
    summary: "give a plain signature the prefix ds, which XAdES always has",
  },
  signatureId: { type: TEXT, flag: "--signature-id <id>", summary: "the signature's own Id" },
  ublExtension: {
    type: oneOf("none", "bare", "standard"),
    flag: "--ubl-extension <form>",
    summary: "sign into the last empty UBL extension, or a new one",
    details: "`standard` puts `sig:UBLDocumentSignatures` around the signature.",
  },
  wsSecurity: {
    type: FLAG,
    flag: "--ws-security",
    negatable: true,
    summary: "sign a SOAP body and a timestamp, in a WS-Security header with the certificate as its token",
  },
  expiresIn: {
    type: whole(1, 31_536_000),
    flag: "--expires-in <seconds>",
    summary: "seconds until the WS-Security timestamp expires (default: 300)",
  },
  plain: {
    type: FLAG,
    flag: "--plain",
    negatable: true,
    summary: "plain XMLDSig, with no XAdES properties or prefix",
    details: "Baseline B only.",
  },
  allowCosigning: {
    type: FLAG,
    flag: "--allow-cosigning",
    negatable: true,
    summary: "leave every signature out of what is signed, so that others can sign later",
    details: "Default true, unless `plain`.",
  },
  includeChain: {
    type: FLAG,
    flag: "--include-chain",
    negatable: true,
    summary: "embed the signer's issuers too",
    details: "Default true.",
  },
  signingCertificateV1: {
    type: FLAG,
    flag: "--signing-certificate-v1",
    negatable: true,
    summary: "write SigningCertificate and SignerRole in place of their V2 forms",
    details: "ICP-Brasil and Factura-e require that.",
  },
  fileName: {
    type: TEXT,
    flag: "--file-name <name>",
    summary: "the name by which a detached signature refers to its content",
    details: "Default `document`, or in the CLI the file's name.",
  },
  mimeType: { type: TEXT, flag: "--mime-type <type>", summary: "the content's media type, which is signed" },
  ...CLAIMS,
  ...DESCRIPTION,
};

const readOptions: TableOf<Omit<XmlReadOptions, "expectedElement" | "preset">> = {
  ...PAYLOAD,
  ...PAYLOADS,
  idAttribute: {
    ...idAttribute,
    details: "Without it, an id that no usual attribute holds is looked for in any attribute.",
  },
};

const expectedElement = {
  type: TEXTS,
  flag: "--expect-element <id>",
  summary: "the id or name of the element that must be signed, in place of the root",
  details: "A name may be `{namespace}name`. Each must match exactly one element.",
};

const isXml: FormatDescription["signs"] = (document) => kindOf(document) === "xml";

export const XADES: FormatDescription = {
  name: "xades",
  shortName: "xml",
  signOptions,
  readOptions,
  verifyOptions: {
    preset: {
      ...preset,
      refusesNull: true,
      summary: "the kind of document, which says what must be signed",
      details: "See [e-invoices and messages](e-invoices.md#verifying).",
    },
    expectedElement,
  },
  isExtendable: true,
  mediaTypes: ["application/xml", "text/xml"],
  title: ({ plain, preset }) => (preset ? `preset ${preset}` : plain ? "XMLDSig" : "XAdES"),
  extension: ({ packaging = "enveloped" }) => (packaging === "enveloped" ? undefined : ".xades.xml"),
  signs: isXml,
  reads: isXml,
};
