// Which preset a document belongs to, and which of its elements that preset is about.

import { SealwrightError } from "../../../basics/errors/error.ts";
import { XmlElement } from "../../../encodings/xml/element.ts";
import { quoted } from "../../../encodings/xml/syntax.ts";
import { PRESET_NAMES, type XmlPreset } from "../preset-names.ts";
import { enclosingSignatures } from "../structure.ts";
import { DS } from "../uris.ts";
import { type Places, PRESETS, type Preset } from "./table.ts";

export const fits = ({ namespace, roots }: Preset, { name }: XmlElement): boolean =>
  namespace.test(name.uri) && (roots?.includes(name.local) ?? true);

export const recognize = (root: XmlElement): XmlPreset | undefined =>
  PRESET_NAMES.find((name) => {
    const { marker } = PRESETS[name];
    return fits(PRESETS[name], root) && (!marker || root.document.text.matches(marker));
  });

export function mismatch(name: XmlPreset, found: string, remedy = "Check the file and `preset`.") {
  const message = `The preset ${name} is for ${PRESETS[name].title}, but ${found}. ${remedy}`;
  return new SealwrightError("preset_mismatch", message, { preset: name });
}

export function requireFit(name: XmlPreset, root: XmlElement): void {
  if (fits(PRESETS[name], root)) return;
  const other = recognize(root);
  if (other) throw mismatch(name, `this is ${PRESETS[other].title}`, `Set \`preset\` to ${other}.`);
  const { local, uri } = root.name;
  throw mismatch(name, `the root here is ${quoted(local)} in ${uri ? quoted(uri) : "no namespace"}`);
}

export interface Parts {
  readonly parts: readonly XmlElement[];
  readonly replies: readonly XmlElement[];
  /** Elements with a part's name where none belongs. An application could take one for the signed part. */
  readonly strays: readonly XmlElement[];
}

/** In document order. Names count in any namespace, since applications often search by local name. */
export function partsOf(preset: Preset, root: XmlElement): Parts {
  const { parts: places = {}, replies: replyPlaces = {}, namespace } = preset;
  const { document } = root;
  const [parts, replies, strays]: [XmlElement[], XmlElement[], XmlElement[]] = [[], [], []];
  const isAt = (among: Places, { name, parent }: XmlElement) =>
    namespace.test(name.uri) && among[name.local]?.includes(parent?.name.local ?? "");
  const rows = document.elementsNamed(
    root.node,
    document.next(root.node),
    ({ local }) => Object.hasOwn(places, local) || Object.hasOwn(replyPlaces, local),
  );
  let partsEnd = 0;
  for (const row of rows) {
    document.spend(256, "The number of documents in the XML");
    const element = new XmlElement(document, row);
    if (enclosingSignatures(element).length > 0) strays.push(element);
    else if (isAt(places, element) && isCarried(preset, root, element)) {
      parts.push(element);
      partsEnd = Math.max(partsEnd, document.next(row));
    }
    // A CT-e lists its goods' invoices as infNFe, inside what it signs.
    else if (row < partsEnd) continue;
    else if (parts.length > 0 && isAt(replyPlaces, element) && isReceipt(root, element))
      replies.push(element);
    else if (Object.hasOwn(places, element.name.local)) strays.push(element);
  }
  return { parts, replies, strays };
}

/** Otherwise a signed part could be put anywhere in a forged root of another kind, to vouch for it. */
function isCarried({ rootById, carrier }: Preset, root: XmlElement, { parent }: XmlElement): boolean {
  if (!rootById || parent?.node === root.node) return true;
  return root.name.local === carrier && parent?.parent?.node === root.node;
}

/** A receipt, such as nfeProc or procEventoNFe, holds one document and then the reply to it. */
const isReceipt = (root: XmlElement, reply: XmlElement): boolean =>
  /^proc|Proc$/i.test(root.name.local) && reply.parent?.parent?.node === root.node;

export const idOf = (element: XmlElement): string | undefined =>
  element.attribute("Id") || element.attribute("ID") || element.attribute("id");

/** The element whose child the signature over `signed` is. */
export const holderOf = ({ follows }: Preset, signed: XmlElement): XmlElement =>
  follows ? signed : (signed.parent ?? signed);

export const hasSignature = (preset: Preset, signed: XmlElement): boolean =>
  holderOf(preset, signed).child("Signature", DS) !== undefined;

export const describePlace = ({ name, parent }: XmlElement): string =>
  `${quoted(name.qualified)}${parent ? ` in ${quoted(parent.name.qualified)}` : ""}`;
