import { SealwrightError } from "../../basics/errors/error.ts";
import {
  ATTRIBUTE,
  DECLARATION,
  ELEMENT,
  XML_NAMESPACE,
  type XmlDocument,
} from "../../encodings/xml/document.ts";
import { XmlElement } from "../../encodings/xml/element.ts";
import { Ids } from "../../encodings/xml/ids.ts";
import { type Place, parentAt } from "../../encodings/xml/splice.ts";
import { quoted } from "../../encodings/xml/syntax.ts";
import { selectNodes } from "../../encodings/xml/xpath/evaluate.ts";
import { parseXPath } from "../../encodings/xml/xpath/syntax.ts";
import { Tree } from "../../encodings/xml/xpath/tree.ts";
import type { XmlSignOptions } from "./options.ts";
import { enclosingSignatures } from "./structure.ts";
import { DS } from "./uris.ts";

export interface Target {
  /** An element, or 0 for the document. */
  readonly node: number;
  readonly id: string | undefined;
}

/** What an enveloped signature signs, and where it goes. */
export interface Placement {
  readonly targets: readonly [Target, ...Target[]];
  readonly place: Place;
}

const notFound = (message: string) => new SealwrightError("xml_target_not_found", message);

function declaredAnywhere(document: XmlDocument, prefix: string): string | undefined {
  const [first] = document.nodesNamed(DECLARATION, 1, document.size, ({ local }) => local === prefix);
  if (first !== undefined) return document.value(first);
  return prefix === "xml" ? XML_NAMESPACE : undefined;
}

function elementAtXPath(
  document: XmlDocument,
  ids: Ids,
  xpath: string,
  { namespaces = {} }: XmlSignOptions,
): number {
  const select = (unprefixed: string | undefined) => {
    const resolve = (prefix: string) => {
      if (!prefix) return unprefixed;
      return Object.hasOwn(namespaces, prefix) ? namespaces[prefix] : declaredAnywhere(document, prefix);
    };
    return selectNodes(new Tree(document, ids), parseXPath(xpath, resolve));
  };
  const strict = select("");
  // People write /Invoice/Extension whatever the default namespace is, which in XPath 1.0 matches nothing.
  const found = strict.length > 0 ? strict : select(undefined);
  const [node] = found;
  if (found.length === 1 && node !== undefined && Number.isInteger(node) && document.kind(node) === ELEMENT)
    return node;
  const count = found.length > 1 ? `${found.length} nodes` : "no element";
  throw notFound(
    `The xpath ${quoted(xpath)} selects ${count}. It must select one element that is in the document.`,
  );
}

const inSignature = (element: XmlElement): boolean =>
  element.is("Signature", DS) || enclosingSignatures(element).length > 0;

/** The id of the nearest element around `location` that has the attribute, or else of the only one. */
function impliedId(
  document: XmlDocument,
  attribute: string,
  location: number | undefined,
): string | undefined {
  const rows = document
    .nodesNamed(
      ATTRIBUTE,
      1,
      document.size,
      ({ local, qualified }) => local === attribute || qualified === attribute,
    )
    .filter((row) => !inSignature(new XmlElement(document, document.parent(row))));
  const around = rows.findLast((row) => document.contains(document.parent(row), location ?? document.root));
  if (around === undefined && rows.length > 1) {
    throw notFound(
      `${rows.length} elements have the attribute ${quoted(attribute)}. Choose one with \`elementId\`.`,
    );
  }
  const row = around ?? rows[0];
  return row === undefined ? undefined : document.value(row);
}

function targetWith(ids: Ids, id: string | undefined): Target {
  const node = id === undefined ? 0 : ids.one(id);
  if (node !== undefined) return { node, id };
  throw notFound(
    `No element has the id ${quoted(id ?? "")}. Check \`elementId\`, and name its attribute in \`idAttribute\`.`,
  );
}

export function placementIn(document: XmlDocument, options: XmlSignOptions): Placement {
  const { xpath, idAttribute, position } = options;
  const ids = new Ids(document, idAttribute);
  const location = xpath === undefined ? undefined : elementAtXPath(document, ids, xpath, options);
  const wanted = options.elementId ?? (idAttribute ? impliedId(document, idAttribute, location) : undefined);
  const [first, ...others] = new Set([wanted].flat());
  const targets = [targetWith(ids, first), ...others.map((id) => targetWith(ids, id))] as const;
  const place: Place = {
    element: location ?? ((position && targets[0].node) || document.root),
    position: position ?? "append",
  };
  const parent = parentAt(document, place);
  if (parent === 0)
    throw notFound("A signature cannot go beside the root element. Choose a place inside it.");
  if (inSignature(new XmlElement(document, parent))) {
    throw notFound(
      "The new signature would lie inside a ds:Signature. Choose another place, or detached or enveloping packaging.",
    );
  }
  return { targets, place };
}
