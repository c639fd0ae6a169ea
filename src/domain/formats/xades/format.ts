import { encodeXmlText } from "../../encodings/xml/text-bytes.ts";
import type { Format } from "../common/format.ts";
import { checkReadOptions } from "./check-options.ts";
import { verifiedContents } from "./coverage.ts";
import { XADES } from "./description.ts";
import { extender } from "./extender.ts";
import type { XmlReadOptions, XmlSignOptions, XmlVerified } from "./options.ts";
import { parsedSignatures } from "./parsed-signature.ts";
import { placementIn } from "./placement.ts";
import { presetAlgorithms, withPreset } from "./presets/signing.ts";
import { demandsOf } from "./presets/verifying.ts";
import { assemble, prepare } from "./sign.ts";
import { loadXml, SignedXml } from "./signed-xml.ts";
import { bytesOf, type Data } from "./transforms.ts";
import { checkWholeDocument } from "./whole-document.ts";

function verified(xml: SignedXml): XmlVerified {
  const all = verifiedContents(xml);
  let content: Uint8Array | undefined;
  let contents: Uint8Array[] | undefined;
  return {
    get content() {
      content ??= bytesOf(all[0] as Data);
      return content;
    },
    get contents() {
      contents ??= all.map(bytesOf);
      return contents;
    },
  };
}

/** XAdES (ETSI EN 319 132-1) and plain XML Signature. */
export const xades: Format<XmlSignOptions, XmlReadOptions, XmlVerified> = {
  name: "xades",
  about: XADES,
  unsignedCode: "no_signature_element",
  encodeText: encodeXmlText,
  withPreset,
  presetAlgorithms,
  prepare,
  assemble,
  async parse(source, options, context) {
    checkReadOptions(options);
    const document = loadXml(source, context);
    const demands = demandsOf(document, options);
    const xml = new SignedXml(document, demands?.options ?? options, context);
    return {
      signatures: parsedSignatures(xml),
      checkPreset: (now, skewMs) => demands?.check(xml, now, skewMs),
      verified: () => verified(xml),
      checkWhole: () => checkWholeDocument(xml),
    };
  },
  readBack(source, options, context) {
    const { packaging, elementId, idAttribute } = options;
    if (packaging === "detached") return { payload: source };
    const id = elementId ?? (idAttribute && placementIn(loadXml(source, context), options).targets[0].id);
    return { expectedElement: id ? [id].flat().map((one) => `#${one}`) : undefined, idAttribute };
  },
  extender,
};
