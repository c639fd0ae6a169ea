import { utf8 } from "../../basics/bytes/bytes.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { XML_NAMESPACE, type XmlDocument } from "./document.ts";
import { type Binding, Lexicon, type Spelling } from "./spelling.ts";
import { type Fail, isQualifiedName, MAX_COMPARED, quoted } from "./syntax.ts";
import type { Window } from "./window.ts";

/** The namespace declarations in force, innermost first. It never changes, so a place's can be kept. */
export interface Scope {
  readonly outer: Scope | undefined;
  readonly size: number;
  readonly binding: Binding;
  readonly uri: string;
  readonly shadowed: string | undefined;
}

const XMLNS_NAMESPACE = "http://www.w3.org/2000/xmlns/";
const CACHE_SLOTS = 1024;

/** White space, "/", "<", "=" or ">". */
const endsName = (code: number): boolean => code <= 0x3e && (code <= 0x20 || code >= 0x3c || code === 0x2f);

function longNamespace(uri: string): SealwrightError {
  const message = `The namespace ${quoted(uri)} is longer than ${MAX_COMPARED} characters. Shorten it, or sign the file as bytes with detached or enveloping packaging.`;
  return new SealwrightError("limit_exceeded", message, { max: MAX_COMPARED });
}

/** The parser's names and namespace bindings (Namespaces in XML 1.0), each step in constant time. */
export class NameTable {
  scope: Scope | undefined = undefined;
  readonly lexicon = new Lexicon();
  private readonly spellings = new Map<string, Spelling>();
  /** Some of the spellings by a hash of their bytes, which saves making a string to look one up. */
  private readonly cache = new Array<Spelling | undefined>(CACHE_SLOTS);
  private readonly bindings = new Map<string, Binding>([
    ["", { uri: "" }],
    ["xml", { uri: XML_NAMESPACE }],
  ]);
  private readonly targets = new Map<string, number>();
  private previous: Spelling | undefined = undefined;
  private readonly document: XmlDocument;
  private readonly fail: Fail;

  constructor(document: XmlDocument, fail: Fail) {
    this.document = document;
    this.fail = fail;
  }

  spelling(qualified: string, bytes?: Uint8Array): Spelling {
    return this.spellings.get(qualified) ?? this.learn(qualified, bytes ?? utf8(qualified));
  }

  /** The name that starts at an offset. Documents repeat themselves, so the last order of names is tried first. */
  read(window: Window, from: number): Spelling {
    const { previous } = this;
    let spelling = previous?.follower;
    if (
      !spelling ||
      !this.lexicon.isAt(window, from, spelling) ||
      !endsName(window.bytes[from + spelling.length] as number)
    ) {
      spelling = this.lookUp(window, from);
      if (previous) previous.follower = spelling;
    }
    this.previous = spelling;
    return spelling;
  }

  declare(prefix: string, uri: string): void {
    if (prefix === "xmlns" || uri === XMLNS_NAMESPACE || (prefix === "xml") !== (uri === XML_NAMESPACE)) {
      this.fail("a reserved prefix or namespace is redeclared");
    }
    if (uri.length > MAX_COMPARED) throw longNamespace(uri);
    if (prefix && !uri) this.fail(`the prefix ${quoted(prefix)} is bound to an empty URI`);
    if (uri && !/^[a-z][a-z\d+.-]*:/i.test(uri)) this.document.relativeNamespace ??= uri;
    const binding = this.binding(prefix);
    this.scope = {
      outer: this.scope,
      size: (this.scope?.size ?? 0) + 1,
      binding,
      uri,
      shadowed: binding.uri,
    };
    binding.uri = uri;
  }

  /** Undoes the declarations that were made since `outer` was the scope. */
  leave(outer: Scope | undefined): void {
    for (; this.scope && this.scope !== outer; this.scope = this.scope.outer)
      this.scope.binding.uri = this.scope.shadowed;
  }

  /** Puts the scope of another place in force. */
  moveTo(scope: Scope | undefined): void {
    if (scope === this.scope) return;
    this.leave(undefined);
    const declarations: Scope[] = [];
    for (let each = scope; each; each = each.outer) declarations.push(each);
    for (const { binding, uri } of declarations.reverse()) binding.uri = uri;
    this.scope = scope;
  }

  elementName(spelling: Spelling): number {
    const uri = spelling.binding.uri ?? this.fail(`the prefix ${quoted(spelling.prefix)} is not declared`);
    return spelling.idUri === uri ? spelling.id : this.idOf(spelling, uri);
  }

  attributeName(spelling: Spelling): number {
    if (spelling.prefix && spelling.declares === undefined) return this.elementName(spelling);
    return spelling.idUri === "" ? spelling.id : this.idOf(spelling, "");
  }

  instructionName(target: string): number {
    const id =
      this.targets.get(target) ??
      this.document.addName({ qualified: target, prefix: "", local: target, uri: "", bytes: 0 });
    this.targets.set(target, id);
    return id;
  }

  private idOf(spelling: Spelling, uri: string): number {
    const { qualified, prefix, local, declares, length, id, idUri } = spelling;
    if (idUri !== undefined) spelling.earlierIds = (spelling.earlierIds ?? new Map()).set(idUri, id);
    spelling.id =
      spelling.earlierIds?.get(uri) ??
      this.document.addName({ qualified, prefix, local: declares ?? local, uri, bytes: length });
    spelling.idUri = uri;
    return spelling.id;
  }

  private lookUp(window: Window, from: number): Spelling {
    const { bytes } = window;
    let to = from;
    let hash = 0;
    for (; to < bytes.length && !endsName(bytes[to] as number); to++)
      hash = (Math.imul(hash, 31) + (bytes[to] as number)) | 0;
    const slot = hash & (CACHE_SLOTS - 1);
    const cached = this.cache[slot];
    if (cached?.length === to - from && this.lexicon.isAt(window, from, cached)) return cached;
    const spelling = this.spelling(window.string(from, to), bytes.subarray(from, to));
    this.cache[slot] = spelling;
    return spelling;
  }

  private binding(prefix: string): Binding {
    let binding = this.bindings.get(prefix);
    if (!binding) {
      binding = { uri: undefined };
      this.bindings.set(prefix, binding);
    }
    return binding;
  }

  private learn(qualified: string, bytes: Uint8Array): Spelling {
    if (!isQualifiedName(qualified)) this.fail('a tag has no valid name; in text, write "<" as "&lt;"');
    this.document.spend(256, "The number of distinct names in the XML");
    const colon = qualified.indexOf(":");
    const prefix = colon < 0 ? "" : qualified.slice(0, colon);
    const local = qualified.slice(colon + 1);
    const spelling = {
      qualified,
      prefix,
      local,
      declares: prefix === "xmlns" ? local : qualified === "xmlns" ? "" : undefined,
      binding: this.binding(prefix),
      offset: this.lexicon.add(bytes),
      length: bytes.length,
      follower: undefined,
      seenOn: 0,
      id: 0,
      idUri: undefined,
      earlierIds: undefined,
    };
    this.spellings.set(qualified, spelling);
    return spelling;
  }
}
