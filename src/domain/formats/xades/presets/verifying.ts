import type { XmlDocument } from "../../../encodings/xml/document.ts";
import { rootOf, type XmlElement } from "../../../encodings/xml/element.ts";
import { quoted } from "../../../encodings/xml/syntax.ts";
import { partial, signedFormIn } from "../coverage.ts";
import type { XmlReadOptions } from "../options.ts";
import type { XmlPreset } from "../preset-names.ts";
import type { SignedXml } from "../signed-xml.ts";
import { refuseUnsignedContent } from "../unsigned-content.ts";
import { DS, WSU } from "../uris.ts";
import { checkFreshness, securedParts } from "../ws-security.ts";
import {
  describePlace,
  fits,
  hasSignature,
  holderOf,
  idOf,
  mismatch,
  partsOf,
  requireFit,
} from "./documents.ts";
import { PRESETS } from "./table.ts";

/** What a preset asks of a signed document. */
export interface Demands {
  /** In place of the caller's. */
  readonly options: XmlReadOptions;
  /** The rest, once every signature has passed. */
  check(xml: SignedXml, now: Date, skewMs: number): void;
}

function unsigned(element: XmlElement) {
  const id = idOf(element);
  return partial(
    `The element ${describePlace(element)}${id ? ` (${quoted(id)})` : ""} has no signature where it stands. Ask the signer for the original.`,
  );
}

function referenceTo(element: XmlElement): string {
  const id = element.attribute("Id", WSU) || idOf(element);
  if (!id) throw unsigned(element);
  return `#${id}`;
}

/** None, where the root must be signed as it is without a preset. */
function elementsToCover(name: XmlPreset, root: XmlElement): XmlElement[] {
  const preset = PRESETS[name];
  if (!preset.parts) return [];
  const { parts, replies, strays } = partsOf(preset, root);
  if (preset.rootById) {
    const needsRoot = parts.length === 0 || strays.length > 0 || hasSignature(preset, root);
    return needsRoot ? [...parts, root] : [...parts];
  }
  if (strays[0]) throw unsigned(strays[0]);
  if (parts.length === 0) throw mismatch(name, "this has no element that it signs");
  return [...parts, ...replies.filter((reply) => hasSignature(preset, reply))];
}

/** The document inside an enveloping signature, by a name that must then match no other element. */
function envelopedDocument(name: XmlPreset, root: XmlElement): string | undefined {
  if (!PRESETS[name].mayBeEnveloped || !root.is("Signature", DS)) return undefined;
  return root.all("Object/*").find((element) => fits(PRESETS[name], element))?.name.local;
}

export function demandsOf(document: XmlDocument, given: XmlReadOptions): Demands | undefined {
  const { preset: name } = given;
  if (!name) return undefined;
  const preset = PRESETS[name];
  const root = rootOf(document);
  const enveloped = envelopedDocument(name, root);
  if (!enveloped) requireFit(name, root);
  const message = preset.options.wsSecurity ? securedParts(root) : undefined;
  const own = [given.expectedElement ?? enveloped ?? []].flat();
  const elements = own.length > 0 ? [] : message ? [message.body] : elementsToCover(name, root);
  const expected = [...own, ...[...elements, ...(message?.timestamps ?? [])].map(referenceTo)];
  return {
    options: { ...given, expectedElement: expected.length > 0 ? expected : undefined },
    check(xml, now, skewMs) {
      // Coverage alone passes over a signature that lies beside what it signs.
      for (const signature of xml.signatures) refuseUnsignedContent(xml, signature);
      for (const element of elements) {
        // An envelope's signature does not stand in for those of its documents.
        const holder = preset.parts && !preset.rootById ? holderOf(preset, element).node : undefined;
        const signers = xml.signatures.filter((one) => !holder || one.element.parent?.node === holder);
        if (!signers.some((one) => signedFormIn(xml, one, element.node, false))) throw unsigned(element);
      }
      for (const timestamp of message?.timestamps ?? []) checkFreshness(timestamp, now, skewMs);
    },
  };
}
