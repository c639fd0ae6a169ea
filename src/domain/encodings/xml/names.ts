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
  /** The name that came next when this one last occurred. */
  follower: Spelling | undefined;
  /** For `xmlns` and `xmlns:p`, the prefix that is declared. */
  readonly declares: string | undefined;
  /** The last element that had an attribute of this name. */
  seenOn: number;
  /** Its entry in the document's names, for the URI that it last had. */
  id: number;
  idUri: string | undefined;
}

const XMLNS_NAMESPACE = "http://www.w3.org/2000/xmlns/";

/** White space, "/", "<", "=" or ">". */
const endsName = (code: number): boolean => code <= 0x3e && (code <= 0x20 || code >= 0x3c || code === 0x2f);

export function isAt(text: string, from: number, name: string): boolean {
  return text.slice(from, from + name.length) === name;
}

/** The parser's names and namespace bindings (Namespaces in XML 1.0), each step in constant time. */
export class NameTable {
  private readonly spellings = new Map<string, Spelling>();
  private readonly bindings = new Map<string, Binding>([
    ["", { uri: "" }],
    ["xml", { uri: XML_NAMESPACE }],
  ]);
  private readonly shadowed: { element: number; binding: Binding; uri: string | undefined }[] = [];
  private previous: Spelling | undefined;
  private readonly document: XmlDocument;
  private readonly fail: (reason: string) => never;

  constructor(document: XmlDocument, fail: (reason: string) => never) {
    this.document = document;
    this.fail = fail;
  }

  spelling(qualified: string): Spelling {
    return this.spellings.get(qualified) ?? this.learn(qualified);
  }

  /** The name that starts at an offset. Documents repeat themselves, so the last order of names is tried first. */
  read(text: string, from: number): Spelling {
    const { previous } = this;
    let spelling = previous?.follower;
    if (
      !spelling ||
      !endsName(text.charCodeAt(from + spelling.qualified.length)) ||
      !isAt(text, from, spelling.qualified)
    ) {
      let to = from;
      while (to < text.length && !endsName(text.charCodeAt(to))) to++;
      spelling = this.spelling(text.slice(from, to));
      if (previous) previous.follower = spelling;
    }
    this.previous = spelling;
    return spelling;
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

  private learn(slice: string): Spelling {
    // A copy: a slice of the document is slow to compare.
    const qualified = slice.split("").join("");
    if (!isQualifiedName(qualified)) this.fail('a tag has no valid name; in text, write "<" as "&lt;"');
    this.document.spend(256, "The number of distinct names in the XML");
    const colon = qualified.indexOf(":");
    const prefix = colon < 0 ? "" : qualified.slice(0, colon);
    const local = qualified.slice(colon + 1);
    const declares = prefix === "xmlns" ? local : qualified === "xmlns" ? "" : undefined;
    const binding = this.binding(prefix);
    const spelling = {
      qualified,
      prefix,
      local,
      binding,
      declares,
      follower: undefined,
      seenOn: 0,
      id: 0,
      idUri: undefined,
    };
    this.spellings.set(qualified, spelling);
    return spelling;
  }
}
