import { readAll } from "../../basics/bytes/source.ts";
import { parseXml } from "../../encodings/xml/parse.ts";
import { encodeXmlText } from "../../encodings/xml/text-bytes.ts";
import type { Format } from "../common/format.ts";
import { checkReadOptions } from "./check-options.ts";
import { verifiedContent } from "./coverage.ts";
import { XADES } from "./description.ts";
import { extender } from "./extender.ts";
import type { XmlReadOptions, XmlSignOptions, XmlVerified } from "./options.ts";
import { parsedSignatures } from "./parsed-signature.ts";
import { placementIn } from "./placement.ts";
import { assemble, prepare } from "./sign.ts";
import { loadXml, SignedXml } from "./signed-xml.ts";
import { bytesOf } from "./transforms.ts";
import { checkWholeDocument } from "./whole-document.ts";

function verified(xml: SignedXml): XmlVerified {
  const data = verifiedContent(xml);
  let content: Uint8Array | undefined;
  return {
    get content() {
      content ??= bytesOf(data);
      return content;
    },
  };
}

/** XAdES (ETSI EN 319 132-1) and plain XML Signature. */
export const xades: Format<XmlSignOptions, XmlReadOptions, XmlVerified> = {
  name: "xades",
  about: XADES,
  unsignedCode: "no_signature_element",
  encodeText: encodeXmlText,
  prepare,
  assemble,
  async parse(source, options, context) {
    checkReadOptions(options);
    const xml = new SignedXml(loadXml(source, context), options, context);
    return {
      signatures: parsedSignatures(xml),
      verified: () => verified(xml),
      checkWhole: () => checkWholeDocument(xml),
    };
  },
  readBack(source, options) {
    const { packaging, elementId, idAttribute } = options;
    if (packaging === "detached") return { payload: source };
    const id = elementId ?? (idAttribute && placementIn(parseXml(readAll(source)), options).targetId);
    return { expectedElement: id ? `#${id}` : undefined, idAttribute };
  },
  extender,
};
