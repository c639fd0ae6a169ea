import type { XmlDocument } from "../../encodings/xml/document.ts";
import { pathOf, rootOf } from "../../encodings/xml/element.ts";
import { insertion } from "../../encodings/xml/splice.ts";
import { tag } from "./markup.ts";
import type { XmlSignOptions } from "./options.ts";
import type { Scaffold } from "./scaffold.ts";

const UBL = "urn:oasis:names:specification:ubl";
const EXT = `${UBL}:schema:xsd:CommonExtensionComponents-2`;

const WRAPPER = tag(
  "sig:UBLDocumentSignatures",
  {
    "xmlns:sig": `${UBL}:schema:xsd:CommonSignatureComponents-2`,
    "xmlns:sac": `${UBL}:schema:xsd:SignatureAggregateComponents-2`,
  },
  tag("sac:SignatureInformation", {}),
);

/** The last empty `ExtensionContent` takes the signature. Without one, an extension is added after the others. */
export function ublScaffold(document: XmlDocument, options: XmlSignOptions): Scaffold {
  const root = rootOf(document);
  const isStandard = options.ublExtension === "standard";
  const content = isStandard ? WRAPPER : "";
  const at = (path: string) => ({ ...options, xpath: isStandard ? `${path}/*/*` : path });
  const extensions = root.child("UBLExtensions", EXT);
  const empty = extensions
    ?.all("UBLExtension/ExtensionContent", EXT)
    .findLast((each) => each.children().length === 0 && each.text === "");
  if (empty) {
    const edits = content ? [insertion(document, { element: empty.node, position: "append" }, content)] : [];
    return { edits, options: at(pathOf(empty)) };
  }
  const declared = {
    "xmlns:ext": document.namespacesAt((extensions ?? root).node).get("ext") === EXT ? undefined : EXT,
  };
  const uri = `${UBL}:dsig:enveloped${options.plain ? "" : ":xades"}`;
  const extension = tag(
    "ext:UBLExtension",
    extensions ? declared : {},
    isStandard && tag("ext:ExtensionURI", {}, uri),
    tag("ext:ExtensionContent", {}, content),
  );
  const edit = extensions
    ? insertion(document, { element: extensions.node, position: "append" }, extension)
    : insertion(
        document,
        { element: root.node, position: "prepend" },
        tag("ext:UBLExtensions", declared, extension),
      );
  return { edits: [edit], options: at(`${extensions ? pathOf(extensions) : "/*/*[1]"}/*[last()]/*[last()]`) };
}
