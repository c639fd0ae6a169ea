import { equalBytes } from "../../basics/bytes/bytes.ts";
import { asSource, type ByteSource } from "../../basics/bytes/source.ts";
import type { FormatContext } from "../../basics/context.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { digestOf, type Hasher } from "../../basics/hashes.ts";
import { enforceLimit } from "../../basics/limits.ts";
import { type CanonicalizeOptions, writeCanonical } from "../../encodings/xml/c14n.ts";
import { ATTRIBUTE, COMMENT, DECLARATION, ELEMENT, type XmlDocument } from "../../encodings/xml/document.ts";
import { rootOf, XmlElement } from "../../encodings/xml/element.ts";
import { Ids } from "../../encodings/xml/ids.ts";
import { hasNode, type NodeSet, nextOmitted, subtree } from "../../encodings/xml/node-set.ts";
import { parseXmlSource } from "../../encodings/xml/parse.ts";
import { quoted } from "../../encodings/xml/syntax.ts";
import { isXPointer, selectByXPointer } from "../../encodings/xml/xpointer.ts";
import { payloadName, percentDecoded } from "../common/payload-names.ts";
import type { XmlReadOptions } from "./options.ts";
import {
  attempt,
  type Reference,
  readReferences,
  readSignature,
  requireHash,
  type XmlSignature,
} from "./structure.ts";
import { applyTransforms, type Data, type Transformed } from "./transforms.ts";
import { DS } from "./uris.ts";

/** A large document is read again as it is needed, unless it must outlast its source. */
export const loadXml = (
  source: ByteSource,
  { limits, hashing, outlastsSource }: FormatContext,
): XmlDocument => parseXmlSource(source, limits, outlastsSource ? undefined : hashing);

export const isExternal = ({ uri }: Reference): boolean => uri !== "" && !uri?.startsWith("#");

/** Whether the set holds every node of an element but comments, and those of child subtrees that `skips`. */
export function holdsAllOf(set: NodeSet, element: number, skips?: (element: number) => boolean): boolean {
  const { document, hasNamespace } = set;
  if (!hasNode(set, element)) return false;
  if (!set.omitted) return true;
  document.spend(document.next(element) - element, "The work on the XML's references");
  for (let row = element, end = document.next(element); row < end; row++) {
    if (!hasNamespace) row = nextOmitted(set, row);
    if (row >= end) break;
    const kind = document.kind(row);
    if (kind === COMMENT || kind === DECLARATION) continue;
    if (!hasNode(set, row)) {
      if (kind !== ELEMENT || !skips?.(row)) return false;
      row = document.next(row) - 1;
    } else if (hasNamespace && (kind === ELEMENT || kind === ATTRIBUTE)) {
      const { prefix, uri } = document.name(row);
      if (uri && prefix !== "xml" && !hasNamespace(kind === ELEMENT ? row : document.parent(row), prefix))
        return false;
    }
  }
  return true;
}

/** A document with its signatures, and what their references lead to (XML Signature §4.4.3). */
export class SignedXml {
  readonly document: XmlDocument;
  readonly options: XmlReadOptions;
  readonly context: FormatContext;
  readonly ids: Ids;
  /** Every `ds:Signature` in document order, or the reason why it cannot be read. */
  readonly entries: readonly { element: XmlElement; signature: XmlSignature | SealwrightError }[];
  readonly signatures: readonly XmlSignature[];
  private readonly resolved = new Map<number, Transformed>();
  private readonly references = new Map<XmlSignature, Reference[]>();

  constructor(document: XmlDocument, options: XmlReadOptions, context: FormatContext) {
    this.document = document;
    this.options = options;
    this.context = context;
    this.ids = new Ids(document, options.idAttribute);
    const elements = rootOf(document).search("Signature", DS);
    enforceLimit(context.limits, "signatures", elements.length, "The number of signatures");
    this.entries = elements.map((element) => ({ element, signature: attempt(() => readSignature(element)) }));
    this.signatures = this.entries.flatMap(({ signature }) =>
      signature instanceof Error ? [] : [signature],
    );
    for (const payload of [options.payload, ...Object.values(options.payloads ?? {})]) {
      if (payload) document.allowFor(asSource(payload).size);
    }
  }

  /** The element at a same-document URI of the form "#id". */
  elementAt(uri: string | undefined): XmlElement | undefined {
    const node = uri?.startsWith("#") ? this.ids.referenced(percentDecoded(uri.slice(1))) : undefined;
    return node === undefined ? undefined : new XmlElement(this.document, node);
  }

  resolve(reference: Reference): Transformed {
    const known = this.resolved.get(reference.element.node);
    if (known) return known;
    this.document.spend(1024, "The number of references in the XML");
    const result = applyTransforms(this.dereference(reference), reference, this.ids);
    this.resolved.set(reference.element.node, result);
    return result;
  }

  /** The nodes of this document that a reference signs. */
  nodesSignedBy(reference: Reference): NodeSet | undefined {
    if (isExternal(reference)) return undefined;
    const { covers } = this.resolve(reference);
    return typeof covers === "string" ? undefined : covers;
  }

  /** The `ds:Manifest` that a reference signs whole, by itself or as the content of a `ds:Object`. */
  manifestsAt(reference: Reference): XmlElement[] {
    if (isExternal(reference)) return [];
    const apex = new XmlElement(this.document, this.nodesAt(reference.uri ?? "").apex);
    const manifests = (apex.is("Object", DS) ? apex.children() : [apex]).filter((each) =>
      each.is("Manifest", DS),
    );
    // Transforms are not run for anything else, since this is asked before the signer is known.
    const set = manifests.length > 0 ? this.nodesSignedBy(reference) : undefined;
    return set ? manifests.filter(({ node }) => holdsAllOf(set, node)) : [];
  }

  /** The references of SignedInfo, then those of the manifests that it signs. */
  allReferences(signature: XmlSignature): readonly Reference[] {
    const known = this.references.get(signature);
    if (known) return known;
    const all = [...signature.references];
    const seen = new Set<number>();
    for (const reference of all) {
      for (const manifest of this.manifestsAt(reference)) {
        if (seen.has(manifest.node)) continue;
        seen.add(manifest.node);
        for (const inner of readReferences(manifest, signature.element)) all.push(inner);
      }
    }
    this.references.set(signature, all);
    return all;
  }

  /** Nodes that no transform has canonicalized are written with `fallback`. */
  async feed(hasher: Hasher, data: Data, fallback: CanonicalizeOptions): Promise<void> {
    if ("set" in data)
      return writeCanonical(data.set, data.canonical ?? fallback, (chunk) => hasher.update(chunk));
    this.document.spend(data.source.size / 8, "The work on the XML's references");
    for await (const chunk of data.source.chunks(0, data.source.size)) hasher.update(chunk);
  }

  async digestMatches(reference: Reference): Promise<boolean> {
    const hash = requireHash(reference.digestUri);
    const { data } = this.resolve(reference);
    if ("source" in data) {
      this.document.spend(data.source.size / 8, "The work on the XML's references");
      return equalBytes(await digestOf(this.context.hashing, hash, data.source), reference.digest);
    }
    const hasher = this.context.hashing.hasher(hash);
    await this.feed(hasher, data, { method: "c14n" });
    return equalBytes(hasher.digest(), reference.digest);
  }

  /** What the caller gave for a reference that leaves the document. Nothing is ever fetched. */
  givenFor({ uri = "" }: Reference): Uint8Array | ByteSource | undefined {
    const { payload, payloads = {} } = this.options;
    const name = payloadName(payloads, uri);
    return name === undefined ? payload : payloads[name];
  }

  private dereference(reference: Reference): Transformed {
    if (isExternal(reference)) {
      const given = this.givenFor(reference);
      if (given) return { data: { source: asSource(given) }, covers: "all" };
      throw new SealwrightError(
        "payload_required",
        `The signature covers ${quoted(reference.uri ?? "detached content")}, which is outside the document and is ` +
          "never fetched. Pass it as `payload`. Several go in the library's `payloads`.",
        { uri: reference.uri },
      );
    }
    const set = this.nodesAt(reference.uri ?? "");
    return { data: { set }, covers: set };
  }

  /** §4.4.3.3: only the XPointer forms keep comments. */
  private nodesAt(uri: string): NodeSet {
    const { document, ids } = this;
    const fragment = percentDecoded(uri.slice(1));
    if (uri === "") return subtree(document, 0);
    const element = isXPointer(fragment) ? undefined : ids.referenced(fragment);
    if (element !== undefined) return subtree(document, element);
    const set = isXPointer(fragment) ? selectByXPointer(document, ids, fragment) : undefined;
    if (set) return set;
    const message = `The signature covers ${quoted(uri)}, which is not in the document. Ask the signer for the original.`;
    throw new SealwrightError("reference_not_found", message, { uri });
  }
}
