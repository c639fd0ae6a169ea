import { XML_NAMESPACE, type XmlDocument } from "./document.ts";
import { isQualifiedName, quoted } from "./syntax.ts";

interface Binding {
  uri: string | undefined;
}

/** A name as it is spelled. It is checked and split once, however often it occurs. */
export interface Spelling {
  readonly qualified: string;
  readonly prefix: string;
  readonly local: string;
  readonly binding: Binding;
  /** For `xmlns` and `xmlns:p`, the prefix that is declared. */
  readonly declares: string | undefined;
  /** The last element that had an attribute of this name. */
  seenOn: number;
  /** Its entry in the document's names, for the URI that it last had. */
  id: number;
  idUri: string | undefined;
}

const XMLNS_NAMESPACE = "http://www.w3.org/2000/xmlns/";

/** The parser's names and namespace bindings (Namespaces in XML 1.0), each step in constant time. */
export class NameTable {
  private readonly spellings = new Map<string, Spelling>();
  private readonly bindings = new Map<string, Binding>([
    ["", { uri: "" }],
    ["xml", { uri: XML_NAMESPACE }],
  ]);
  private readonly shadowed: { element: number; binding: Binding; uri: string | undefined }[] = [];
  private readonly document: XmlDocument;
  private readonly fail: (reason: string) => never;

  constructor(document: XmlDocument, fail: (reason: string) => never) {
    this.document = document;
    this.fail = fail;
  }

  spelling(qualified: string): Spelling {
    return this.spellings.get(qualified) ?? this.learn(qualified);
  }

  declare(element: number, prefix: string, uri: string): void {
    if (prefix === "xmlns" || uri === XMLNS_NAMESPACE || (prefix === "xml") !== (uri === XML_NAMESPACE)) {
      this.fail("a reserved prefix or namespace is redeclared");
    }
    if (prefix && !uri) this.fail(`the prefix ${quoted(prefix)} is bound to an empty URI`);
    if (uri && !/^[a-z][a-z\d+.-]*:/i.test(uri)) this.document.relativeNamespace ??= uri;
    const binding = this.binding(prefix);
    this.shadowed.push({ element, binding, uri: binding.uri });
    binding.uri = uri;
  }

  leave(element: number): void {
    const { shadowed } = this;
    while (shadowed.length > 0) {
      const last = shadowed[shadowed.length - 1];
      if (last?.element !== element) return;
      last.binding.uri = last.uri;
      shadowed.pop();
    }
  }

  elementName(spelling: Spelling): number {
    const { uri } = spelling.binding;
    return this.idOf(spelling, uri ?? this.fail(`the prefix ${quoted(spelling.prefix)} is not declared`));
  }

  attributeName(spelling: Spelling): number {
    return spelling.prefix && spelling.declares === undefined
      ? this.elementName(spelling)
      : this.idOf(spelling, "");
  }

  private idOf(spelling: Spelling, uri: string): number {
    if (spelling.idUri !== uri) {
      const { qualified, prefix, local, declares } = spelling;
      spelling.id = this.document.addName({ qualified, prefix, local: declares ?? local, uri });
      spelling.idUri = uri;
    }
    return spelling.id;
  }

  private binding(prefix: string): Binding {
    const binding = this.bindings.get(prefix) ?? { uri: undefined };
    this.bindings.set(prefix, binding);
    return binding;
  }

  private learn(qualified: string): Spelling {
    if (!isQualifiedName(qualified)) this.fail('a tag has no valid name; in text, write "<" as "&lt;"');
    this.document.spend(256, "The number of distinct names in the XML");
    const colon = qualified.indexOf(":");
    const prefix = colon < 0 ? "" : qualified.slice(0, colon);
    const local = qualified.slice(colon + 1);
    const declares = prefix === "xmlns" ? local : qualified === "xmlns" ? "" : undefined;
    const binding = this.binding(prefix);
    const spelling = { qualified, prefix, local, binding, declares, seenOn: 0, id: 0, idUri: undefined };
    this.spellings.set(qualified, spelling);
    return spelling;
  }
}
