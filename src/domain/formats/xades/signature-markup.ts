import { SealwrightError } from "../../basics/errors/error.ts";
import { type CanonicalizationMethod, canonicalBytes } from "../../encodings/xml/c14n.ts";
import type { XmlDocument } from "../../encodings/xml/document.ts";
import { XmlElement } from "../../encodings/xml/element.ts";
import { subtree } from "../../encodings/xml/node-set.ts";
import type { PrepareContext } from "../common/format.ts";
import { keyMarkup } from "./key-markup.ts";
import { type Attributes, digestMarkup, newId, tag } from "./markup.ts";
import type { XmlSignOptions } from "./options.ts";
import { qualifyingProperties } from "./properties-markup.ts";
import { C14N_URIS, DS, eddsaUri, SIGNED_PROPERTIES_TYPE, signatureUri, Transform } from "./uris.ts";

export type TransformName = "enveloped" | "withoutSignatures" | "base64" | "canonical";

export interface SignedData {
  readonly uri: string;
  readonly type?: string;
  /** In place of the options' `mimeType`. */
  readonly mimeType?: string;
  readonly transforms: readonly TransformName[];
  /** The PrefixList of an exclusive "canonical" transform. */
  readonly inclusivePrefixes?: readonly string[];
  readonly digest: Uint8Array;
}

/** A signature's markup, cut where its value goes and where an enveloping one's content goes. */
export interface SignatureTemplate {
  readonly signedInfo: Uint8Array;
  readonly head: string;
  readonly middle: string;
  readonly tail: string;
}

/** Parses markup as it will be read at the signature's place. */
export type InContext = (markup: string) => { document: XmlDocument; node: number };

/**
 * It has no prefix, which exclusive canonicalization would leave free to be rebound. Listing one in the
 * CanonicalizationMethod would bind it too, but fails the schema check of the EU's DSS.
 */
const EVERY_SIGNATURE = `/descendant::*[local-name()='Signature' and namespace-uri()='${DS}']`;

function methodUri({ algorithm, chain }: PrepareContext): string {
  const { scheme, name } = algorithm;
  const uri = scheme.family === "eddsa" ? eddsaUri(chain[0].publicKey.type) : signatureUri(scheme);
  if (uri) return uri;
  const message = `XML signatures have no identifier for ${name}. Choose another algorithm, such as PS256, RS256 or ES256.`;
  throw new SealwrightError("unsupported_signature_method", message, { alg: name });
}

/** Writes one `ds:Signature`. */
export class SignatureWriter {
  readonly id: string;
  private readonly prefix: string;
  private readonly options: XmlSignOptions;
  private readonly context: PrepareContext;
  private readonly keyReference: string | undefined;

  /** `keyReference` is markup that names the key, in place of its certificates. */
  constructor(options: XmlSignOptions, context: PrepareContext, keyReference?: string) {
    this.keyReference = keyReference;
    this.options = options;
    this.context = context;
    this.id = newId(context);
    // NF-e forbids prefixes.
    this.prefix = options.plain && !options.dsPrefix ? "" : "ds:";
  }

  get method() {
    return this.options.canonicalization ?? "exc-c14n";
  }

  /** The transform that ends a reference to nodes, if any does. */
  get canonical(): TransformName[] {
    return ["both", "canonical"].includes(this.options.transforms ?? "both") ? ["canonical"] : [];
  }

  /** Nodes that no transform has canonicalized are digested as C14N 1.0 (XML Signature §4.4.3.2). */
  get digestedAs(): CanonicalizationMethod {
    return this.canonical.length > 0 ? this.method : "c14n";
  }

  /** `object` holds the attributes of the `ds:Object` for an enveloping signature's content. */
  write(data: readonly SignedData[], inContext: InContext, object?: Attributes): SignatureTemplate {
    const { prefix, options, context } = this;
    const open = this.startTag("Signature", {
      [prefix ? "xmlns:ds" : "xmlns"]: DS,
      Id: options.signatureId ?? this.ownId("signature"),
    });
    const close = `</${prefix}Signature>`;
    const canonical = (markup: string, path: string, method: CanonicalizationMethod) => {
      const { document, node } = inContext(open + markup + close);
      const element = new XmlElement(document, node).first(path) as XmlElement;
      return canonicalBytes(subtree(document, element.node), { method });
    };
    const toOwn = (markup: string, path: string, id: string, type?: string) => {
      const digest = context.hashing.digest(
        context.algorithm.scheme.hash,
        canonical(markup, path, this.digestedAs),
      );
      return this.reference({ uri: `#${id}`, ...(type && { type }), transforms: this.canonical, digest });
    };
    const ids = {
      signature: options.signatureId ?? `signature-${this.id}`,
      properties: `xades-${this.id}`,
      key: options.signKeyInfo ? `key-${this.id}` : undefined,
      references: data.map(({ mimeType }, index) => ({
        id: `reference-${this.id}${index > 0 ? `-${index}` : ""}`,
        mimeType,
      })),
    };
    const keyInfo = this.ds(
      "KeyInfo",
      { Id: ids.key },
      keyMarkup(options, context.chain, prefix, this.keyReference),
    );
    const properties = options.plain ? "" : qualifyingProperties(ids, options, context);
    const toKey = ids.key ? toOwn(keyInfo, "KeyInfo", ids.key) : "";
    const toProperties =
      properties &&
      toOwn(
        properties,
        "Object/QualifyingProperties/SignedProperties",
        ids.properties,
        SIGNED_PROPERTIES_TYPE,
      );
    const signedInfo = this.ds(
      "SignedInfo",
      {},
      this.ds("CanonicalizationMethod", { Algorithm: C14N_URIS[this.method] }),
      this.ds("SignatureMethod", { Algorithm: methodUri(context) }),
      ...data.map((each, index) =>
        this.reference(each, options.plain ? undefined : ids.references[index]?.id),
      ),
      ...(options.propertiesLast ? [toKey, toProperties] : [toProperties, toKey]),
    );
    return {
      signedInfo: canonical(signedInfo, "SignedInfo", this.method),
      head: open + signedInfo + this.startTag("SignatureValue", { Id: this.ownId("value") }),
      middle: `</${prefix}SignatureValue>${keyInfo}${properties}${object ? this.startTag("Object", object) : ""}`,
      tail: object ? `</${prefix}Object>${close}` : close,
    };
  }

  private ownId(part: string): string | undefined {
    return this.options.plain ? undefined : `${part}-${this.id}`;
  }

  private ds(local: string, attributes: Attributes, ...content: string[]): string {
    return tag(this.prefix + local, attributes, ...content);
  }

  private startTag(local: string, attributes: Attributes): string {
    return `${this.ds(local, attributes).slice(0, -2)}>`;
  }

  private transform(name: TransformName, prefixes: readonly string[]): string {
    if (name === "canonical") {
      const list = { "xmlns:ec": C14N_URIS["exc-c14n"], PrefixList: prefixes.join(" ") };
      const parameter = prefixes.length > 0 ? tag("ec:InclusiveNamespaces", list) : "";
      return this.ds("Transform", { Algorithm: C14N_URIS[this.method] }, parameter);
    }
    if (name !== "withoutSignatures") return this.ds("Transform", { Algorithm: Transform[name] });
    // Filter 2.0 is evaluated once, where the older XPath transform is evaluated at every node.
    const attributes = { "xmlns:filter": Transform.filter2, Filter: "subtract" };
    return this.ds(
      "Transform",
      { Algorithm: Transform.filter2 },
      tag("filter:XPath", attributes, EVERY_SIGNATURE),
    );
  }

  private reference(
    { uri, type, transforms, inclusivePrefixes = [], digest }: SignedData,
    id?: string,
  ): string {
    return this.ds(
      "Reference",
      { Id: id, Type: type, URI: uri },
      transforms.length > 0
        ? this.ds("Transforms", {}, ...transforms.map((name) => this.transform(name, inclusivePrefixes)))
        : "",
      digestMarkup(this.context.algorithm.scheme.hash, digest, this.prefix),
    );
  }
}
