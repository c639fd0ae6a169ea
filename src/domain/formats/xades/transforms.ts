import { fromLatin1 } from "../../basics/bytes/bytes.ts";
import { fromBase64 } from "../../basics/bytes/encodings.ts";
import { type ByteSource, memorySource, readAll } from "../../basics/bytes/source.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { type CanonicalizeOptions, canonicalBytes } from "../../encodings/xml/c14n.ts";
import { TEXT, XML_NAMESPACE } from "../../encodings/xml/document.ts";
import type { XmlElement } from "../../encodings/xml/element.ts";
import { Ids } from "../../encodings/xml/ids.ts";
import {
  hasNode,
  keepingRows,
  type NodeSet,
  subtree,
  withoutSubtrees,
} from "../../encodings/xml/node-set.ts";
import { enforceXmlSize, parseXml } from "../../encodings/xml/parse.ts";
import { quoted } from "../../encodings/xml/syntax.ts";
import { filterBySubtrees, filterByXPath, type SubtreeFilter } from "../../encodings/xml/xpath/filters.ts";
import { type Expression, parseXPath } from "../../encodings/xml/xpath/syntax.ts";
import { Tree } from "../../encodings/xml/xpath/tree.ts";
import { algorithmOf, canonicalizationOf, malformedSignature, type Reference } from "./structure.ts";
import { traceFilter } from "./traced-filter.ts";
import { C14N_BY_URI, Transform } from "./uris.ts";

/** What flows through transforms: nodes, nodes whose canonical form is yet to be written, or bytes. */
export type Data =
  | { readonly set: NodeSet; readonly canonical?: CanonicalizeOptions | undefined }
  | { readonly source: ByteSource };

export interface Transformed {
  readonly data: Data;
  /** The nodes of the input that the result depends on; "all" for a whole payload, and "unknown" when lost. */
  readonly covers: NodeSet | "all" | "unknown";
  /** Whether the result is the base64-decoded text of those nodes. */
  readonly decoded?: boolean | undefined;
}

export function bytesOf(data: Data): Uint8Array {
  return "source" in data
    ? readAll(data.source)
    : canonicalBytes(data.set, data.canonical ?? { method: "c14n" });
}

function unsupportedTransform(what: string, uri: string): SealwrightError {
  return new SealwrightError(
    "unsupported_transform",
    `The signature uses ${what}. Have the document signed without it.`,
    { uri },
  );
}

/** XML Signature §4.4.3.2: bytes are parsed for a transform that needs nodes. */
function nodesOf({ data }: Transformed, { element: { document } }: Reference): NodeSet {
  if ("set" in data && !data.canonical) return data.set;
  if ("source" in data) enforceXmlSize(data.source.size, document.limits);
  return subtree(parseXml(bytesOf(data), document.limits, document), 0, true);
}

function compile(holder: XmlElement, set: NodeSet, ids: Ids): { tree: Tree; expression: Expression } {
  const bound = (prefix: string) =>
    prefix === "xml" ? XML_NAMESPACE : holder.document.namespaceAt(holder.node, prefix);
  const own = set.document === holder.document;
  return {
    tree: own ? new Tree(set.document, ids, holder.node) : new Tree(set.document, new Ids(set.document)),
    expression: parseXPath(holder.text, (prefix) => (prefix ? bound(prefix) : "")),
  };
}

function subtreeFilter(holder: XmlElement, set: NodeSet, ids: Ids): SubtreeFilter {
  const operation = holder.attribute("Filter");
  if (operation !== "intersect" && operation !== "subtract" && operation !== "union") {
    throw malformedSignature("an XPath filter has no known operation");
  }
  return { operation, ...compile(holder, set, ids) };
}

function filter(set: NodeSet, transform: XmlElement, { signature }: Reference, ids: Ids): NodeSet {
  const uri = algorithmOf(transform);
  if (uri === Transform.enveloped) {
    // §6.6.4 removes only the signature that holds the transform, so another document loses nothing.
    return set.document === signature.document ? withoutSubtrees(set, [signature.node]) : set;
  }
  const holders = transform.children("XPath");
  const [holder] = holders;
  if (!holder) throw malformedSignature("an XPath transform has no expression");
  if (uri === Transform.filter2)
    return filterBySubtrees(
      set,
      holders.map((each) => subtreeFilter(each, set, ids)),
    );
  const { tree, expression } = compile(holder, set, ids);
  return filterByXPath(set, tree, expression);
}

/** §6.6.2: only text is decoded, so the tags and attributes around it are not signed. */
function decodeBase64({ data, covers }: Transformed, reference: Reference, direct: boolean): Transformed {
  let text = "";
  let covered = covers;
  if ("set" in data && !data.canonical) {
    const { set } = data;
    const texts = keepingRows(set, (row) => {
      const isText = set.document.kind(row) === TEXT && hasNode(set, row);
      if (isText) text += set.document.value(row);
      return isText;
    });
    covered = direct ? { ...texts, hasNamespace: undefined } : "unknown";
  } else {
    if ("source" in data) enforceXmlSize(data.source.size, reference.element.document.limits);
    text = fromLatin1(bytesOf(data));
  }
  reference.element.document.spend(2 * text.length, "The work on the XML's transforms");
  const bytes = fromBase64(text);
  if (!bytes) throw malformedSignature("what its base64 transform points to is not base64");
  return { data: { source: memorySource(bytes) }, covers: covered, decoded: true };
}

function applyOne(input: Transformed, transform: XmlElement, reference: Reference, ids: Ids): Transformed {
  const uri = algorithmOf(transform);
  const { data, covers, decoded } = input;
  // Otherwise the nodes have been written out, and a filter gets a copy of them.
  const direct = covers === "all" || ("set" in data && !data.canonical && data.set === covers);
  if (uri === Transform.base64) return decodeBase64(input, reference, direct);
  if (C14N_BY_URI.has(uri)) {
    return {
      data: { set: nodesOf(input, reference), canonical: canonicalizationOf(transform) },
      covers,
      decoded,
    };
  }
  if (uri === Transform.xslt) throw unsupportedTransform("an XSLT transform, which is never run", uri);
  if (uri !== Transform.enveloped && uri !== Transform.xpath && uri !== Transform.filter2) {
    throw unsupportedTransform(`the unknown transform ${quoted(uri)}`, uri);
  }
  const select = (nodes: NodeSet) => filter(nodes, transform, reference, ids);
  const set = select(nodesOf(input, reference));
  if (direct) return { data: { set }, covers: set };
  if (decoded || covers === "unknown") return { data: { set }, covers: "unknown" };
  return { data: { set }, covers: traceFilter(set, covers, select, reference) };
}

export function applyTransforms(input: Transformed, reference: Reference, ids: Ids): Transformed {
  return reference.transforms.reduce(
    (result, transform) => applyOne(result, transform, reference, ids),
    input,
  );
}
