import { seenBefore } from "../../basics/sets.ts";
import { AMP, APOSTROPHE, COLON, EQUALS, GT, LT, QUOTE, SLASH } from "./codes.ts";
import type { XmlDocument, XmlName } from "./document.ts";
import { collapseSpaces, type Dtd } from "./dtd.ts";
import type { NameTable } from "./names.ts";
import type { Page } from "./page.ts";
import { ATTRIBUTE, DECLARATION, headOf, MAY_HAVE_COLON } from "./rows.ts";
import type { Spelling } from "./spelling.ts";
import { compareCodePoints, type Fail, quoted, skipSpaceBytes } from "./syntax.ts";
import type { Window } from "./window.ts";

const precedes = (a: Spelling, b: Spelling): boolean => compareCodePoints(a.local, b.local) < 0;

/** Reads the attributes and namespace declarations of one start tag at a time. */
export class AttributeReader {
  /** Whether those of the last tag are written as in its canonical form. */
  areCanonical = true;
  private readonly spellings: Spelling[] = [];
  private count = 0;
  private tagsRead = 0;
  private readonly document: XmlDocument;
  private readonly names: NameTable;
  private readonly dtd: Dtd;
  private readonly fail: Fail;

  constructor(document: XmlDocument, names: NameTable, dtd: Dtd, fail: Fail) {
    this.document = document;
    this.names = names;
    this.dtd = dtd;
    this.fail = fail;
  }

  /** Reads from the end of a tag's name to its ">" or "/>", and returns where that is. */
  read(window: Window, from: number, page: Page, element: number, tag: Spelling): number {
    const { bytes } = window;
    this.count = 0;
    this.tagsRead++;
    this.areCanonical = true;
    let at = from;
    while (bytes[at] !== GT && bytes[at] !== SLASH) {
      const next = skipSpaceBytes(bytes, at);
      if (next === at) this.fail(`the tag ${quoted(tag.qualified)} is damaged`);
      const code = bytes[next];
      if (next !== at + 1 || code === GT || bytes[at] !== 0x20) this.areCanonical = false;
      at = code === GT || code === SLASH ? next : this.attribute(window, next, page, element);
    }
    if (bytes[at] === SLASH && bytes[at + 1] !== GT) this.fail(`the tag ${quoted(tag.qualified)} is damaged`);
    if (this.document.doctype) this.applyDtd(page, element, tag);
    this.resolve(page, element);
    return at;
  }

  private attribute(window: Window, start: number, page: Page, element: number): number {
    const { bytes, base } = window;
    const spelling = this.names.read(window, start);
    const nameEnd = start + spelling.length;
    const equals = skipSpaceBytes(bytes, nameEnd);
    const open = skipSpaceBytes(bytes, equals + 1);
    const quote = bytes[open];
    if (bytes[equals] !== EQUALS || (quote !== QUOTE && quote !== APOSTROPHE)) {
      this.fail(`the attribute ${quoted(spelling.qualified)} has no quoted value`);
    }
    let isLiteral = !window.isEntity && spelling.declares === undefined;
    let marks = 0;
    let at = open + 1;
    for (; ; at++) {
      if (at >= bytes.length) this.fail("an attribute is not closed");
      const code = bytes[at] as number;
      if (code > LT) continue;
      if (code === quote) break;
      if (code === LT) this.fail('an attribute holds "<"; write it as "&lt;"');
      if (code === COLON) marks = MAY_HAVE_COLON;
      else if (code < 0x20 || code === AMP || code === QUOTE) isLiteral = false;
    }
    const inOrder = this.count === 0 || precedes(this.spellings[this.count - 1] as Spelling, spelling);
    const asWritten = isLiteral && quote === QUOTE && open === nameEnd + 1;
    if (!asWritten || !inOrder || spelling.prefix) this.areCanonical = false;
    const kind = this.note(spelling);
    if (isLiteral) page.add(headOf(0, kind, marks), element, base + open + 1, base + at);
    else page.addValue(kind, element, 0, this.dtd.attributeValue(window.string(open + 1, at)));
    return at + 1;
  }

  private note(spelling: Spelling): number {
    if (spelling.seenOn === this.tagsRead)
      this.fail(`the attribute ${quoted(spelling.qualified)} is repeated`);
    spelling.seenOn = this.tagsRead;
    this.spellings[this.count++] = spelling;
    return spelling.declares === undefined ? ATTRIBUTE : DECLARATION;
  }

  private applyDtd(page: Page, element: number, { qualified }: Spelling): void {
    const { document } = this;
    const rules = this.dtd.attributes.get(qualified);
    if (!rules) return;
    document.spend(8 * rules.size, "The work on the XML's attribute defaults");
    for (const [name, { fallback }] of rules) {
      if (fallback === undefined) continue;
      const spelling = this.names.spelling(name);
      if (spelling.seenOn === this.tagsRead) continue;
      document.spend(256 + fallback.length, "The expansion of the XML's attribute defaults");
      page.addValue(this.note(spelling), element, 0, fallback);
    }
    for (let index = 0; index < this.count; index++) {
      const row = element + 1 + index;
      const rule = rules.get((this.spellings[index] as Spelling).qualified);
      if (rule?.tokenized) page.setValue(row, collapseSpaces(page.value(row, document.text)));
    }
  }

  private resolve(page: Page, element: number): void {
    const { document, names, spellings, count } = this;
    let prefixed = 0;
    for (let index = 0; index < count; index++) {
      const { declares, prefix } = spellings[index] as Spelling;
      if (declares !== undefined) names.declare(declares, page.value(element + 1 + index, document.text));
      else if (prefix) prefixed++;
    }
    // Two prefixes for one URI can spell the same attribute twice. That needs checking only once.
    const seen = prefixed > 1 && element >= document.size ? new Set<string>() : undefined;
    for (let index = 0; index < count; index++) {
      const name = names.attributeName(spellings[index] as Spelling);
      page.setName(element + 1 + index, name);
      if (seen) this.refuseRepeated(seen, document.names[name] as XmlName);
    }
  }

  private refuseRepeated(seen: Set<string>, { uri, local }: XmlName): void {
    if (!uri) return;
    this.document.spend(uri.length, "The work on the XML's namespaces");
    if (seenBefore(seen, `${local} ${uri}`)) this.fail(`the attribute ${quoted(local)} is repeated`);
  }
}
