import { limitExceeded } from "../../basics/limits.ts";
import { AttributeReader } from "./attributes.ts";
import { GT } from "./codes.ts";
import type { XmlDocument } from "./document.ts";
import type { Dtd } from "./dtd.ts";
import type { NameTable, Scope } from "./names.ts";
import type { Page } from "./page.ts";
import { CANONICAL_CONTENT, CANONICAL_TAG, ELEMENT, headOf, ONE_PREFIX } from "./rows.ts";
import type { Spelling } from "./spelling.ts";
import { type Fail, quoted, skipSpaceBytes } from "./syntax.ts";
import type { Window } from "./window.ts";

/** An element whose end tag is still to come. */
export interface OpenElement {
  readonly parent: OpenElement | undefined;
  readonly row: number;
  readonly depth: number;
  readonly spelling: Spelling;
  readonly outerScope: Scope | undefined;
  /** Those that hold so far. */
  marks: number;
}

/** Reads start and end tags, and knows which elements are open. */
export class TagReader {
  open: OpenElement | undefined = undefined;
  private readonly attributes: AttributeReader;
  private readonly document: XmlDocument;
  private readonly names: NameTable;
  private readonly fail: Fail;

  constructor(document: XmlDocument, names: NameTable, dtd: Dtd, fail: Fail) {
    this.document = document;
    this.names = names;
    this.fail = fail;
    this.attributes = new AttributeReader(document, names, dtd, fail);
  }

  /** The row of the innermost open element, or 0. */
  get parent(): number {
    return this.open === undefined ? 0 : this.open.row;
  }

  /** Notes that the open element holds something that its canonical form writes otherwise. */
  contentDiffers(): void {
    if (this.open) this.open.marks &= CANONICAL_TAG;
  }

  startTag(window: Window, page: Page): void {
    const { document, names, open: parent } = this;
    const { bytes, base, at: start } = window;
    const spelling = names.read(window, start + 1);
    const row = page.add(headOf(0, ELEMENT, 0), this.parent, 0, 0);
    const depth = parent ? parent.depth + 1 : 1;
    if (!parent) this.setRoot(row);
    if (depth > document.limits.nestingDepth) {
      throw limitExceeded(document.limits, "nestingDepth", "The nesting of XML elements");
    }
    const outerScope = names.scope;
    let at = start + 1 + spelling.length;
    let isCanonical = document.doctype === "";
    if (bytes[at] !== GT || !isCanonical) {
      at = this.attributes.read(window, at, page, row, spelling);
      isCanonical &&= this.attributes.areCanonical;
    }
    const isEmpty = bytes[at] !== GT;
    window.at = at + (isEmpty ? 2 : 1);
    page.open(row, names.elementName(spelling), window.isEntity ? -1 : base + start, base + window.at);
    const marks = isCanonical && !isEmpty ? CANONICAL_TAG | CANONICAL_CONTENT | ONE_PREFIX : 0;
    this.open = { parent, row, depth, spelling, outerScope, marks };
    if (isEmpty) this.close(this.open, page, base + window.at, base + window.at);
  }

  endTag(window: Window, page: Page, open: OpenElement): void {
    const { bytes, base, at: start } = window;
    const { spelling } = open;
    let at = start + 2 + spelling.length;
    if (bytes[at] !== GT) {
      at = skipSpaceBytes(bytes, at);
      this.contentDiffers();
    }
    if (bytes[at] !== GT || !this.names.lexicon.isAt(window, start + 2, spelling)) {
      this.fail(`the end tag of ${quoted(spelling.qualified)} was expected`);
    }
    window.at = at + 1;
    this.close(open, page, base + start, base + window.at);
  }

  private setRoot(row: number): void {
    if (this.document.root && this.document.root !== row) this.fail("there is a second root element");
    this.document.root = row;
  }

  private close(element: OpenElement, page: Page, to: number, end: number): void {
    const { parent, row, marks, spelling, outerScope } = element;
    if (row >= page.from) page.close(row, marks, page.to, to, end);
    else this.document.table.closeEarlier(row, marks, page.to, to, end);
    if (this.names.scope !== outerScope) this.names.leave(outerScope);
    this.open = parent;
    if (!parent) return;
    const hasOnePrefix = spelling.binding === parent.spelling.binding;
    parent.marks &=
      CANONICAL_TAG | (marks & (hasOnePrefix ? CANONICAL_CONTENT | ONE_PREFIX : CANONICAL_CONTENT));
  }
}
