import { SealwrightError } from "../../../basics/errors/error.ts";
import type { XmlDocument } from "../../../encodings/xml/document.ts";
import { pathOf, rootOf, XmlElement } from "../../../encodings/xml/element.ts";
import { Ids } from "../../../encodings/xml/ids.ts";
import type { PresetAlgorithms } from "../../common/format.ts";
import { XADES_ONLY } from "../check-options.ts";
import type { XmlSignOptions } from "../options.ts";
import { TERRITORIES, type XmlPreset } from "../preset-names.ts";
import {
  describePlace,
  hasSignature,
  holderOf,
  idOf,
  mismatch,
  partsOf,
  recognize,
  requireFit,
} from "./documents.ts";
import { PRESETS, type Preset } from "./table.ts";

const invalid = (message: string) => new SealwrightError("invalid_argument", message);

export function presetAlgorithms({
  preset: name,
}: Pick<XmlSignOptions, "preset">): PresetAlgorithms | undefined {
  return name && { name, algs: PRESETS[name].algs, jurisdiction: PRESETS[name].jurisdiction };
}

/** The preset's values under the caller's own, less those that the caller's rule out. */
export function withPreset(given: XmlSignOptions): XmlSignOptions {
  const { preset: name, territory, plain, xpath, position } = given;
  const territories = name && PRESETS[name].territories;
  if (territory && !territories) throw invalid("`territory` belongs to the preset ticketbai. Leave it out.");
  if (!name) return given;
  if (territories && !territory && !given.policy) {
    throw invalid(
      `Each territory of ${name} has its own policy. Set \`territory\` to one of ${TERRITORIES.join(", ")}.`,
    );
  }
  const values = { ...PRESETS[name].options, ...(territory && { policy: territories?.[territory] }) };
  const ruledOut: readonly string[] = [
    ...(plain ? XADES_ONLY : []),
    ...((xpath ?? position) ? ["ublExtension"] : []),
  ];
  return Object.fromEntries([
    ...Object.entries(values).filter(([option]) => !ruledOut.includes(option)),
    ...Object.entries(given).filter(([, value]) => value !== undefined),
  ]);
}

/** For a document whose recipient would refuse the default shape. */
export function presetAdvice(
  document: XmlDocument,
  { preset, wsSecurity }: XmlSignOptions,
): string | undefined {
  const name = preset || wsSecurity ? undefined : recognize(rootOf(document));
  return (
    name &&
    `This is ${PRESETS[name].title}. Its recipient may refuse any shape of signature but its own: set \`preset\` to ${name}.`
  );
}

/** The elements that still need a signature, inner ones first, since an outer signature covers theirs. */
function unsignedElements(name: XmlPreset, root: XmlElement, ids: Ids): XmlElement[] {
  const preset = PRESETS[name];
  const { parts, strays } = partsOf(preset, root);
  if (!preset.rootById && strays[0]) throw mismatch(name, `${describePlace(strays[0])} is out of place`);
  if (!preset.rootById && parts.length === 0) throw mismatch(name, "this has no element that it signs");
  const wanted = parts.length > 0 && strays.length === 0 ? parts : [root];
  for (const element of wanted) {
    const id = idOf(element);
    if (!id) throw mismatch(name, `${describePlace(element)} has no id to sign it by`, "Give it one.");
    ids.one(id);
  }
  const unsigned = wanted.filter((element) => !hasSignature(preset, element));
  if (unsigned.length === 0) {
    throw new SealwrightError(
      "already_signed",
      `All that the preset ${name} signs here has a ds:Signature already. Remove the old one, or name another element in \`elementId\`.`,
    );
  }
  const { document } = root;
  return unsigned.sort((a, b) => document.next(a.node) - document.next(b.node) || b.node - a.node);
}

function placeFor(preset: Preset, signed: XmlElement): Pick<XmlSignOptions, "xpath" | "position"> {
  if (!preset.follows) return { xpath: pathOf(holderOf(preset, signed)) };
  const leader = signed.child(preset.follows);
  return { xpath: pathOf(leader ?? signed), position: leader ? "after" : "prepend" };
}

/** The options for the next signature that a preset asks for, and how many more must follow it. */
export function nextSignature(
  document: XmlDocument,
  options: XmlSignOptions,
): { options: XmlSignOptions; remaining: number } {
  const { preset: name, xpath, position } = options;
  if (!name) return { options, remaining: 0 };
  const preset = PRESETS[name];
  const root = rootOf(document);
  requireFit(name, root);
  if (!preset.parts && !preset.rootById) return { options, remaining: 0 };
  const ids = new Ids(document, options.idAttribute);
  const named = [options.elementId ?? []].flat()[0];
  const found = named === undefined ? undefined : ids.one(named);
  // `placementIn` reports an id that is not there.
  if (named !== undefined && found === undefined) return { options, remaining: 0 };
  const elements =
    found === undefined ? unsignedElements(name, root, ids) : [new XmlElement(document, found)];
  const next = elements[0] as XmlElement;
  if (elements.length > 1 && (xpath ?? position) !== undefined)
    throw invalid(
      `\`xpath\` and \`position\` place one signature, and ${elements.length} are needed. Choose one element with \`elementId\`.`,
    );
  return {
    options: {
      ...options,
      elementId: options.elementId ?? idOf(next),
      ...((xpath ?? position) === undefined && placeFor(preset, next)),
    },
    remaining: elements.length - 1,
  };
}
