import { utf8 } from "../../basics/bytes/bytes.ts";
import { findAscii, hasAscii } from "./characters.ts";
import { AMP, BANG, BRACKET, COLON, GT, LT, QUESTION, SEMICOLON, SLASH } from "./codes.ts";
import type { XmlDocument } from "./document.ts";
import { Dtd } from "./dtd.ts";
import { NameTable, type Scope } from "./names.ts";
import type { Page } from "./page.ts";
import {
  COMMENT,
  ESCAPED,
  FROM,
  headOf,
  INSTRUCTION,
  MAY_HAVE_COLON,
  NOT_CANONICAL,
  TEXT,
  TO,
} from "./rows.ts";
import { SIZES } from "./sizes.ts";
import {
  builtInReference,
  isQualifiedName,
  notWellFormed,
  quoted,
  skipSpace,
  skipSpaceBytes,
} from "./syntax.ts";
import { type OpenElement, TagReader } from "./tags.ts";
import { CDATA, unescapeText } from "./unescape.ts";
import { referenceEnd, Window } from "./window.ts";

const XML_DECLARATION =
  /^<\?xml\s+version\s*=\s*(["'])1\.\d+\1(\s+encoding\s*=\s*(["'])[\w.:-]+\3)?(\s+standalone\s*=\s*(["'])(yes|no)\5)?\s*\?>/;
const OUTSIDE = "there is text outside the root element";
/** One look-up passes over digits and spaces too, where comparisons would keep the processor guessing. */
const MATTERS_IN_TEXT = Uint8Array.from({ length: 256 }, (_, code) =>
  Number([LT, AMP, GT, COLON].includes(code)),
);
const NO_LAST_ROW = 2 ** 30 - 1;

/** All that the parser knows between two tokens. */
export interface Checkpoint {
  readonly offset: number;
  readonly open: OpenElement | undefined;
  readonly scope: Scope | undefined;
}

/** Reads a document's tokens into pages of rows, and checks that it is well-formed. */
export class ContentReader {
  private readonly document: XmlDocument;
  private readonly names: NameTable;
  private readonly dtd: Dtd;
  private readonly tags: TagReader;
  private window: Window;
  /** For messages: the start of the token being read in the document's own text. */
  private position = 0;

  constructor(document: XmlDocument) {
    const fail = (reason: string) => this.fail(reason);
    this.document = document;
    this.names = new NameTable(document, fail);
    this.dtd = new Dtd(document, fail);
    this.tags = new TagReader(document, this.names, this.dtd, fail);
    this.window = new Window(document.text, 0);
  }

  get checkpoint(): Checkpoint {
    return { offset: this.window.base + this.window.at, open: this.tags.open, scope: this.names.scope };
  }

  resume({ offset, open, scope }: Checkpoint): void {
    if (offset !== this.checkpoint.offset) this.window = new Window(this.document.text, offset);
    this.tags.open = open;
    this.names.moveTo(scope);
  }

  skipDeclaration(): void {
    const { window } = this;
    if (!window.reach() || !hasAscii(window.bytes, 0, "<?xml")) return;
    const declaration = XML_DECLARATION.exec(window.string(0, window.bytes.indexOf(GT) + 1))?.[0];
    if (declaration) window.at = utf8(declaration).length;
  }

  /** Fills a page, and tells whether any text is left for another. */
  fill(page: Page): boolean {
    if (this.content(this.window, page, page.from + SIZES.pageRows, undefined)) return true;
    const { open } = this.tags;
    if (this.document.root && !open) return false;
    const reason = open ? `it ends before ${quoted(open.spelling.qualified)} is closed` : "it has no element";
    return this.failAt(this.window, this.window.at - 1, reason);
  }

  private fail(reason: string): never {
    throw notWellFormed(this.document.text.lineAt(this.position), reason);
  }

  private failAt(window: Window, at: number, reason: string): never {
    if (!window.isEntity) this.position = window.base + at;
    this.fail(reason);
  }

  /** Stops before the first node past `lastRow`, but never inside text. `outer` is open around an entity. */
  private content(window: Window, page: Page, lastRow: number, outer: OpenElement | undefined): boolean {
    const { tags } = this;
    while (window.at < window.wholeBefore || window.reach()) {
      const { bytes, at } = window;
      if (!window.isEntity) this.position = window.base + at;
      const first = bytes[at];
      if (first !== LT) {
        if (first === AMP) this.reference(window, page);
        else this.characters(window, page);
        continue;
      }
      const second = bytes[at + 1];
      if (second === SLASH) {
        if (!tags.open || tags.open === outer) this.fail("an end tag has no start tag");
        tags.endTag(window, page, tags.open);
      } else if (second === BANG || second === QUESTION) {
        window.reach();
        if (page.to >= lastRow && !hasAscii(window.bytes, window.at, CDATA)) return true;
        this.otherMarkup(window, page);
      } else if (page.to >= lastRow) return true;
      else tags.startTag(window, page);
    }
    return false;
  }

  private characters(window: Window, page: Page): void {
    const { bytes } = window;
    if (!this.tags.open) {
      window.at = skipSpaceBytes(bytes, window.at);
      const next = bytes[window.at] ?? LT;
      if (next !== LT && next !== AMP) this.failAt(window, window.at, OUTSIDE);
      return;
    }
    let marks = 0;
    let at = window.at;
    for (const { length } = bytes; at < length; at++) {
      const code = bytes[at] as number;
      if (MATTERS_IN_TEXT[code] === 0) continue;
      if (code === LT || code === AMP) break;
      if (code === COLON) marks |= MAY_HAVE_COLON;
      if (code !== GT) continue;
      if (bytes[at - 1] === BRACKET && bytes[at - 2] === BRACKET) this.failAt(window, at, 'text holds "]]>"');
      marks |= NOT_CANONICAL;
    }
    this.addText(window, page, at, marks);
  }

  /** Adds what is written up to `end`. Neighbouring text, references and CDATA make one node, as in XPath. */
  private addText(window: Window, page: Page, end: number, marks: number): void {
    const { parent } = this.tags;
    if (marks & NOT_CANONICAL) this.tags.contentDiffers();
    if (window.isEntity || page.endsWithTextOf(parent)) this.joinText(window, page, end, marks);
    else page.add(headOf(0, TEXT, marks), parent, window.base + window.at, window.base + end);
    window.at = end;
  }

  private joinText(window: Window, page: Page, end: number, marks: number): void {
    const { parent } = this.tags;
    const last = page.to - 1;
    if (!window.isEntity && page.get(last, FROM) >= 0 && page.get(last, TO) === window.base + window.at) {
      page.set(last, TO, window.base + end);
      page.mark(last, marks);
      return;
    }
    const value = unescapeText(window.string(window.at, end));
    if (page.endsWithTextOf(parent)) page.setValue(last, page.value(last, this.document.text) + value);
    else page.addValue(TEXT, parent, 0, value);
  }

  private reference(window: Window, page: Page): void {
    const { bytes, at } = window;
    const end = referenceEnd(bytes, at);
    if (!this.tags.open) this.fail('write "&" as "&amp;", inside an element');
    if (hasAscii(bytes, at, "&amp;") || hasAscii(bytes, at, "&lt;") || hasAscii(bytes, at, "&gt;")) {
      this.addText(window, page, end + 1, ESCAPED);
      return;
    }
    const name = window.string(at + 1, end);
    if (bytes[end] !== SEMICOLON || name.startsWith("%")) this.fail('write "&" as "&amp;"');
    const value = builtInReference(name);
    if (value === undefined) {
      this.dtd.expand(name, (replacement) => this.entity(replacement, page));
      window.at = end + 1;
    } else
      this.addText(window, page, end + 1, ESCAPED | NOT_CANONICAL | (value === ":" ? MAY_HAVE_COLON : 0));
  }

  private entity(replacement: string, page: Page): void {
    const outer = this.tags.open;
    this.content(new Window(undefined, 0, utf8(replacement)), page, NO_LAST_ROW, outer);
    if (this.tags.open !== outer) this.fail("an entity leaves an element open");
  }

  private otherMarkup(window: Window, page: Page): void {
    const { bytes, at } = window;
    this.tags.contentDiffers();
    if (bytes[at + 1] === QUESTION) this.instruction(window, page);
    else if (hasAscii(bytes, at, "<!--")) this.comment(window, page);
    else if (hasAscii(bytes, at, CDATA)) this.section(window, page);
    else this.doctype(window);
  }

  private find({ bytes }: Window, closer: string, from: number, what: string): number {
    const at = findAscii(bytes, closer, from);
    return at < 0 ? this.fail(`${what} is not closed`) : at;
  }

  private comment(window: Window, page: Page): void {
    const { bytes, base } = window;
    const from = window.at + 4;
    const end = this.find(window, "--", from, "a comment");
    if (bytes[end + 2] !== GT) this.fail('a comment holds "--"');
    if (window.isEntity) page.addValue(COMMENT, this.tags.parent, 0, window.string(from, end));
    else page.add(headOf(0, COMMENT, 0), this.tags.parent, base + from, base + end);
    window.at = end + 3;
  }

  private section(window: Window, page: Page): void {
    const { parent } = this.tags;
    if (!parent) this.fail(OUTSIDE);
    const marks = ESCAPED | NOT_CANONICAL | MAY_HAVE_COLON;
    let end = findAscii(window.bytes, "]]>", window.at + CDATA.length);
    // An empty one makes no node.
    if (end === window.at + CDATA.length && !page.endsWithTextOf(parent)) {
      window.at = end + 3;
      return;
    }
    for (; end < 0; end = findAscii(window.bytes, "]]>", 0)) {
      this.addText(window, page, window.bytes.length, marks);
      if (!window.slide()) this.fail("a CDATA section is not closed");
    }
    this.addText(window, page, end + 3, marks);
  }

  private instruction(window: Window, page: Page): void {
    const end = this.find(window, "?>", window.at + 2, "a processing instruction");
    const body = window.string(window.at + 2, end);
    const target = body.split(/[ \t\n\r]/, 1)[0] ?? "";
    if (/^xml$/i.test(target)) this.fail("the XML declaration is damaged, or something comes before it");
    if (!isQualifiedName(target)) this.fail("a processing instruction has no valid name");
    const name = this.names.instructionName(target);
    page.addValue(INSTRUCTION, this.tags.parent, name, body.slice(skipSpace(body, target.length)));
    window.at = end + 2;
  }

  private doctype(window: Window): void {
    const { document } = this;
    if (document.root || document.doctype) this.fail("a declaration is out of place");
    const rest = window.string(window.at, window.bytes.length);
    document.doctype = rest.slice(0, this.dtd.read(rest, 0));
    window.at += utf8(document.doctype).length;
  }
}
