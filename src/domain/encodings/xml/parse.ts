import { SealwrightError } from "../../basics/errors/error.ts";
import { DEFAULT_LIMITS, enforceLimit, type Limits, limitExceeded } from "../../basics/limits.ts";
import { seenBefore } from "../../basics/sets.ts";
import { keepShapes } from "../../basics/shapes.ts";
import {
  ATTRIBUTE,
  CANONICAL_CONTENT,
  CANONICAL_TAG,
  COMMENT,
  DECLARATION,
  ELEMENT,
  INSTRUCTION,
  ONE_PREFIX,
  TEXT,
  XmlDocument,
} from "./document.ts";
import { collapseSpaces, Dtd } from "./dtd.ts";
import { decodeXml, lineAt } from "./encoding.ts";
import { isAt, NameTable, type Spelling } from "./names.ts";
import {
  builtInReference,
  compareCodePoints,
  isBlank,
  isQualifiedName,
  quoted,
  skipSpace,
} from "./syntax.ts";

const LT = 0x3c;
const GT = 0x3e;
const AMP = 0x26;
const SLASH = 0x2f;
const EQUALS = 0x3d;

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what XML 1.0 §2.2 forbids.
const ILLEGAL = /[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]/;
const XML_DECLARATION =
  /^<\?xml\s+version\s*=\s*(["'])1\.\d+\1(\s+encoding\s*=\s*(["'])[\w.:-]+\3)?(\s+standalone\s*=\s*(["'])(yes|no)\5)?\s*\?>/;
const TEXT_END = /[<&]/g;
/** The longest string that V8 can hold. */
const MAX_STRING = 2 ** 29 - 24;

const precedes = (a: Spelling, b: Spelling): boolean => compareCodePoints(a.local, b.local) < 0;

/** One pass over the text, checking that it is well-formed and filling the document's table. */
class Parser {
  private readonly document: XmlDocument;
  private readonly names: NameTable;
  private readonly dtd: Dtd;
  /** The names of the attributes of the tag being read. */
  private readonly attributes: Spelling[] = [];
  private attributeCount = 0;
  /** Whether the tag being read is, so far, written as its canonical form is. */
  private canonicalTag = false;
  private current = 0;
  private depth = 0;
  /** The element in which the entity being expanded began, or -1 in the document's own text. */
  private entityParent = -1;
  /** For messages: the start of the token being read in the document's own text. */
  private position = 0;

  constructor(document: XmlDocument) {
    this.document = document;
    this.names = new NameTable(document, (reason) => this.fail(reason));
    this.dtd = new Dtd(document, (reason) => this.fail(reason));
  }

  run(): void {
    const { document } = this;
    const { text } = document;
    this.position = text.search(ILLEGAL);
    if (this.position >= 0) this.fail("it holds a control character");
    this.content(text, XML_DECLARATION.exec(text)?.[0].length ?? 0);
    if (this.current) this.fail(`it ends before ${quoted(document.name(this.current).qualified)} is closed`);
    if (!document.root) this.fail("it has no element");
    document.close(0, text.length, text.length);
  }

  private fail(reason: string): never {
    const line = lineAt(this.document.text, this.position);
    const message = `The XML is not well-formed at line ${line}: ${reason}. Mend it there, or export it again.`;
    throw new SealwrightError("malformed_xml", message, { line, reason });
  }

  private content(text: string, from: number): void {
    const own = this.entityParent < 0;
    for (let at = from; at < text.length; ) {
      if (own) this.position = at;
      const code = text.charCodeAt(at);
      if (code === LT) at = this.markup(text, at);
      else if (code === AMP) at = this.reference(text, at);
      else at = this.characters(text, at);
    }
  }

  private markup(text: string, at: number): number {
    const code = text.charCodeAt(at + 1);
    if (code === SLASH) return this.endTag(text, at);
    if (code !== 0x21 && code !== 0x3f) return this.startTag(text, at);
    this.contentDiffers();
    if (code === 0x3f) return this.instruction(text, at);
    if (text.startsWith("<!--", at)) {
      const end = this.find(text, "--", at + 4, "a comment");
      if (text.charCodeAt(end + 2) !== GT) this.fail('a comment holds "--"');
      this.document.addValue(COMMENT, this.current, 0, text.slice(at + 4, end));
      return end + 3;
    }
    if (text.startsWith("<![CDATA[", at)) {
      const end = this.find(text, "]]>", at + 9, "a CDATA section");
      this.addText(text.slice(at + 9, end));
      return end + 3;
    }
    if (this.document.root || this.document.doctype) this.fail("a declaration is out of place");
    const end = this.dtd.read(text, at);
    this.document.doctype = text.slice(at, end);
    return end;
  }

  private find(text: string, closer: string, from: number, what: string): number {
    const at = text.indexOf(closer, from);
    return at < 0 ? this.fail(`${what} is not closed`) : at;
  }

  private characters(text: string, from: number): number {
    const { document } = this;
    let at = from;
    let code = 0;
    for (; at < text.length; at++) {
      code = text.charCodeAt(at);
      if (code === LT || code === AMP || code === GT) break;
    }
    if (code !== GT && this.current && this.entityParent < 0 && !this.followsText()) {
      document.add(TEXT, this.current, 0, from, at);
      return at;
    }
    TEXT_END.lastIndex = at;
    const end = code !== GT ? at : TEXT_END.test(text) ? TEXT_END.lastIndex - 1 : text.length;
    const value = text.slice(from, end);
    if (code === GT) this.contentDiffers();
    if (code === GT && value.includes("]]>")) this.fail('text holds "]]>"');
    if (this.current || !isBlank(value)) this.addText(value);
    return end;
  }

  private followsText(): boolean {
    const last = this.document.size - 1;
    return this.document.kind(last) === TEXT && this.document.parent(last) === this.current;
  }

  /** Neighbouring text, references and CDATA make one node, as in XPath. */
  private addText(value: string): void {
    const { document } = this;
    if (!this.current) this.fail("there is text outside the root element");
    if (this.followsText()) document.setValue(document.size - 1, document.value(document.size - 1) + value);
    else if (value) document.addValue(TEXT, this.current, 0, value);
  }

  private reference(text: string, at: number): number {
    const end = text.indexOf(";", at);
    if (end < 0 || !this.current) this.fail('write "&" as "&amp;", inside an element');
    const name = text.slice(at + 1, end);
    const value = builtInReference(name);
    if (name !== "amp" && name !== "lt" && name !== "gt") this.contentDiffers();
    if (value !== undefined) this.addText(value);
    else if (name.startsWith("%")) this.fail('write "&" as "&amp;"');
    else this.dtd.expand(name, (replacement) => this.entityContent(replacement));
    return end + 1;
  }

  private entityContent(text: string): void {
    const outer = this.entityParent;
    this.entityParent = this.current;
    this.content(text, 0);
    if (this.current !== this.entityParent) this.fail("an entity leaves an element open");
    this.entityParent = outer;
  }

  private instruction(text: string, at: number): number {
    const end = this.find(text, "?>", at + 2, "a processing instruction");
    const body = text.slice(at + 2, end);
    const target = body.split(/[ \t\n\r]/, 1)[0] ?? "";
    if (/^xml$/i.test(target)) this.fail("the XML declaration is damaged, or something comes before it");
    if (!isQualifiedName(target)) this.fail("a processing instruction has no valid name");
    const name = this.document.addName({ qualified: target, prefix: "", local: target, uri: "" });
    this.document.addValue(INSTRUCTION, this.current, name, body.slice(skipSpace(body, target.length)));
    return end + 2;
  }

  private startTag(text: string, start: number): number {
    const { document } = this;
    const spelling = this.names.read(text, start + 1);
    let at = start + 1 + spelling.qualified.length;
    const element = document.add(ELEMENT, this.current, 0, 0, 0);
    if (!this.current) {
      if (document.root) this.fail("there is a second root element");
      document.root = element;
    }
    if (++this.depth > document.limits.nestingDepth) {
      throw limitExceeded(document.limits, "nestingDepth", "The nesting of XML elements");
    }
    this.attributeCount = 0;
    this.canonicalTag = this.entityParent < 0 && !document.doctype;
    let code = text.charCodeAt(at);
    while (code !== GT && code !== SLASH) {
      const next = skipSpace(text, at);
      if (next === at) this.fail(`the tag ${quoted(spelling.qualified)} is damaged`);
      code = text.charCodeAt(next);
      if (next !== at + 1 || code === GT || text.charCodeAt(at) !== 0x20) this.canonicalTag = false;
      at = code === GT || code === SLASH ? next : this.attribute(text, next, element);
      code = text.charCodeAt(at);
    }
    if (code === SLASH && text.charCodeAt(++at) !== GT)
      this.fail(`the tag ${quoted(spelling.qualified)} is damaged`);
    at++;
    if (document.doctype) this.applyDtd(element, spelling);
    if (this.attributeCount > 0) this.resolveAttributes(element);
    document.setName(element, this.names.elementName(spelling));
    document.open(element, this.entityParent < 0 ? start : -1, at);
    const canonical = this.canonicalTag && code === GT;
    document.setMarks(element, canonical ? CANONICAL_TAG | CANONICAL_CONTENT | ONE_PREFIX : 0);
    this.current = element;
    if (code === SLASH) this.leave(at, at);
    return at;
  }

  private attribute(text: string, start: number, element: number): number {
    const spelling = this.names.read(text, start);
    const nameEnd = start + spelling.qualified.length;
    const equals = skipSpace(text, nameEnd);
    const open = skipSpace(text, equals + 1);
    const quote = text.charCodeAt(open);
    if (text.charCodeAt(equals) !== EQUALS || (quote !== 0x22 && quote !== 0x27)) {
      this.fail(`the attribute ${quoted(spelling.qualified)} has no quoted value`);
    }
    let literal = this.entityParent < 0;
    let at = open + 1;
    for (; ; at++) {
      if (at >= text.length) this.fail("an attribute is not closed");
      const code = text.charCodeAt(at);
      if (code === quote) break;
      if (code < 0x20 || code === AMP || code === LT || code === 0x22) literal = false;
    }
    const inOrder =
      this.attributeCount === 0 || precedes(this.attributes[this.attributeCount - 1] as Spelling, spelling);
    const kind = this.noteAttribute(element, spelling);
    const asWritten = literal && quote === 0x22 && open === nameEnd + 1;
    if (!asWritten || !inOrder || spelling.prefix || kind === DECLARATION) this.canonicalTag = false;
    if (literal) this.document.add(kind, element, 0, open + 1, at);
    else this.document.addValue(kind, element, 0, this.dtd.attributeValue(text.slice(open + 1, at)));
    return at + 1;
  }

  private noteAttribute(element: number, spelling: Spelling): number {
    if (spelling.seenOn === element) this.fail(`the attribute ${quoted(spelling.qualified)} is repeated`);
    spelling.seenOn = element;
    this.attributes[this.attributeCount++] = spelling;
    return spelling.declares === undefined ? ATTRIBUTE : DECLARATION;
  }

  private applyDtd(element: number, { qualified }: Spelling): void {
    const { document } = this;
    const rules = this.dtd.attributes.get(qualified);
    if (!rules) return;
    document.spend(8 * rules.size, "The work on the XML's attribute defaults");
    for (const [name, { fallback }] of rules) {
      if (fallback === undefined) continue;
      const spelling = this.names.spelling(name);
      if (spelling.seenOn === element) continue;
      document.spend(256 + fallback.length, "The expansion of the XML's attribute defaults");
      document.addValue(this.noteAttribute(element, spelling), element, 0, fallback);
    }
    for (let index = 0; index < this.attributeCount; index++) {
      const row = element + 1 + index;
      const rule = rules.get((this.attributes[index] as Spelling).qualified);
      if (rule?.tokenized) document.setValue(row, collapseSpaces(document.value(row)));
    }
  }

  private resolveAttributes(element: number): void {
    const { document, names, attributes, attributeCount } = this;
    let prefixed = 0;
    for (let index = 0; index < attributeCount; index++) {
      const { declares, prefix } = attributes[index] as Spelling;
      if (declares !== undefined) names.declare(element, declares, document.value(element + 1 + index));
      else if (prefix) prefixed++;
    }
    // Two prefixes for one URI can spell the same attribute twice.
    const seen = prefixed > 1 ? new Set<string>() : undefined;
    for (let index = 0; index < attributeCount; index++) {
      document.setName(element + 1 + index, names.attributeName(attributes[index] as Spelling));
      const { uri, local } = document.name(element + 1 + index);
      if (!seen || !uri) continue;
      document.spend(uri.length, "The work on the XML's namespaces");
      if (seenBefore(seen, `${local} ${uri}`)) this.fail(`the attribute ${quoted(local)} is repeated`);
    }
  }

  private endTag(text: string, start: number): number {
    if (!this.current || this.current === this.entityParent) this.fail("an end tag has no start tag");
    const { qualified } = this.document.name(this.current);
    const nameEnd = start + 2 + qualified.length;
    const at = skipSpace(text, nameEnd);
    if (text.charCodeAt(at) !== GT || !isAt(text, start + 2, qualified)) {
      this.fail(`the end tag of ${quoted(qualified)} was expected`);
    }
    if (at !== nameEnd) this.contentDiffers();
    this.leave(start, at + 1);
    return at + 1;
  }

  private contentDiffers(): void {
    this.document.setMarks(this.current, this.document.marks(this.current) & CANONICAL_TAG);
  }

  private leave(to: number, end: number): void {
    const { document, current } = this;
    const parent = document.parent(current);
    document.close(current, to, end);
    this.names.leave(current);
    const samePrefix = document.name(current).prefix === document.name(parent).prefix;
    const inherited =
      document.marks(current) & (samePrefix ? CANONICAL_CONTENT | ONE_PREFIX : CANONICAL_CONTENT);
    document.setMarks(parent, document.marks(parent) & (CANONICAL_TAG | inherited));
    this.current = parent;
    this.depth--;
  }
}

/** Refuses by size alone, before anything is read. */
export function enforceXmlSize(size: number, limits: Limits): void {
  enforceLimit(limits, "xmlBytes", size, "The XML's size");
  if (size <= MAX_STRING) return;
  const message = "The XML is larger than the runtime can hold as text. Sign it with detached packaging.";
  throw new SealwrightError("limit_exceeded", message, { limit: "xmlBytes", max: MAX_STRING });
}

/** Reads well-formed XML with namespaces. Nothing external is ever fetched. */
export function parseXml(
  bytes: Uint8Array,
  limits: Limits = DEFAULT_LIMITS,
  origin?: XmlDocument,
): XmlDocument {
  enforceXmlSize(bytes.length, limits);
  const document = new XmlDocument(bytes, decodeXml(bytes), limits, origin);
  origin?.spend(8 * bytes.length, "The work on the XML's transforms");
  new Parser(document).run();
  return document;
}

/** Reads markup of our own making, whose line ends are already normalized. It cannot be spliced. */
export function parseXmlText(text: string, limits: Limits): XmlDocument {
  const document = new XmlDocument(new Uint8Array(0), { text, units: "bytes" }, limits);
  new Parser(document).run();
  return document;
}

/** For `keepShapes`. */
export const SPECIMEN = parseXmlText('<a xmlns="urn:a" b="c">d</a>', DEFAULT_LIMITS);
keepShapes(new Parser(SPECIMEN));
