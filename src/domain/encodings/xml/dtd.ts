import { SealwrightError } from "../../basics/errors/error.ts";
import { enforceLimit } from "../../basics/limits.ts";
import type { XmlDocument } from "./document.ts";
import { builtInReference, type Fail, isQualifiedName, quoted, skipSpace } from "./syntax.ts";

export interface AttributeRule {
  /** Any type but CDATA: its spaces are collapsed (XML 1.0 §3.3.3). */
  readonly tokenized: boolean;
  readonly fallback: string | undefined;
}

/** Expanded text is parsed and kept, so it costs far more than text that is only written out. */
const EXPANSION_COST = 64;

const HEAD = /<!DOCTYPE\s+[^\s[>]+\s*/y;
const EXTERNAL_ID = /(?:SYSTEM|PUBLIC\s+(?:"[^"]*"|'[^']*'))\s+(?:"[^"]*"|'[^']*')\s*/y;
const ENTITY = /^<!ENTITY\s+(%\s+)?([^\s"']+)\s+(?:"([^"]*)"\s*>$|'([^']*)'\s*>$|(?:SYSTEM|PUBLIC)\s)/;
const ATTRIBUTE_LIST = /^<!ATTLIST\s+([^\s>]+)/;
const DEFINITION =
  /\s+([^\s>]+)\s+((?:NOTATION\s+)?\([^)]*\)|[A-Z]+)\s+(?:#REQUIRED|#IMPLIED|(?:#FIXED\s+)?(?:"([^"]*)"|'([^']*)'))/y;

export const collapseSpaces = (value: string): string => value.replace(/ +/g, " ").replace(/^ | $/g, "");

function external(what: string): SealwrightError {
  return new SealwrightError(
    "xml_external_entity",
    `The XML depends on ${what}, which is never fetched. Remove the reference, or sign the file as bytes ` +
      "with detached or enveloping packaging.",
  );
}

/**
 * An external subset is skipped, as by any non-validating parser. One that does load it may find other
 * attributes there than were signed, so such a file is canonicalized but neither signed nor accepted.
 */
export function refuseExternalDtd(document: XmlDocument): void {
  if (document.hasExternalDtd) throw external("an external DTD");
}

/** The internal DTD subset, as far as it changes the canonical form: entities and attribute defaults. */
export class Dtd {
  /** By element name, then attribute name. */
  readonly attributes = new Map<string, Map<string, AttributeRule>>();
  /** Parameter entities have "%" before their name. An external entity has no text. */
  private readonly entities = new Map<string, string | undefined>();
  private readonly expanding = new Set<string>();
  private readonly document: XmlDocument;
  private readonly fail: Fail;

  constructor(document: XmlDocument, fail: Fail) {
    this.document = document;
    this.fail = fail;
  }

  /** Reads the DOCTYPE declaration at `start`, and returns where it ends. */
  read(text: string, start: number): number {
    HEAD.lastIndex = start;
    if (!HEAD.test(text)) this.fail("the DOCTYPE has no name");
    let at = HEAD.lastIndex;
    EXTERNAL_ID.lastIndex = at;
    this.document.hasExternalDtd = EXTERNAL_ID.test(text);
    if (this.document.hasExternalDtd) at = EXTERNAL_ID.lastIndex;
    if (text[at] === "[") at = skipSpace(text, this.readDeclarations(text, at + 1) + 1);
    if (text[at] !== ">") this.fail("the DOCTYPE is not closed");
    return at + 1;
  }

  private charge(characters: number): void {
    this.document.spend(
      (characters + 16) * EXPANSION_COST,
      "The expansion of the XML's entities and defaults",
    );
  }

  /** Hands an entity's replacement text to `use`, guarding against loops and blow-up. */
  expand<T>(name: string, use: (text: string) => T): T {
    if (!this.entities.has(name)) {
      if (isQualifiedName(name)) refuseExternalDtd(this.document);
      const known = name.startsWith("#") ? "is not a character that XML allows" : "is not a declared entity";
      this.fail(
        isQualifiedName(name.replace(/^[#%]/, "_"))
          ? `${quoted(`&${name};`)} ${known}`
          : 'write "&" as "&amp;"',
      );
    }
    const text = this.entities.get(name);
    if (text === undefined) throw external(`the external entity ${quoted(name)}`);
    if (this.expanding.has(name)) this.fail(`the entity ${quoted(name)} refers to itself`);
    this.charge(text.length);
    enforceLimit(
      this.document.limits,
      "nestingDepth",
      this.expanding.add(name).size,
      "The nesting of entities",
    );
    const result = use(text);
    this.expanding.delete(name);
    return result;
  }

  /** XML 1.0 §3.3.3. */
  attributeValue(raw: string): string {
    if (raw.includes("<")) this.fail('an attribute holds "<"; write it as "&lt;"');
    return raw.replace(/[\t\n\r]|&([^;&]*)(;?)/g, (_match, name: string | undefined, closed: string) => {
      if (name === undefined) return " ";
      if (!closed || name.startsWith("%")) this.fail('write "&" as "&amp;"');
      return builtInReference(name) ?? this.expand(name, (text) => this.attributeValue(text));
    });
  }

  private readDeclarations(text: string, from: number): number {
    let at = skipSpace(text, from);
    while (at < text.length && text[at] !== "]") at = skipSpace(text, this.readDeclaration(text, at));
    return at;
  }

  private readDeclaration(text: string, at: number): number {
    if (text.startsWith("<!--", at)) return this.past(text, "-->", at + 4);
    if (text.startsWith("<?", at)) return this.past(text, "?>", at + 2);
    if (text[at] === "%") {
      const end = this.past(text, ";", at);
      const whole = this.expand(
        text.slice(at, end - 1),
        (inner) => this.readDeclarations(inner, 0) === inner.length,
      );
      return whole ? end : this.fail("a parameter entity is not a list of declarations");
    }
    let end = at;
    while (text[end] !== ">") {
      const char = text[end] ?? this.fail("the DOCTYPE is not closed");
      end = char === '"' || char === "'" ? this.past(text, char, end + 1) : end + 1;
    }
    const declaration = text.slice(at, end + 1);
    if (declaration.startsWith("<!ENTITY")) this.declareEntity(declaration);
    else if (declaration.startsWith("<!ATTLIST")) this.declareAttributes(declaration);
    else if (!/^<!(ELEMENT|NOTATION)\s/.test(declaration))
      this.fail("the DOCTYPE holds an unknown declaration");
    return end + 1;
  }

  private past(text: string, closer: string, from: number): number {
    const at = text.indexOf(closer, from);
    return at < 0 ? this.fail("the DOCTYPE is not closed") : at + closer.length;
  }

  private declareEntity(declaration: string): void {
    const [, parameter, name, double, single] =
      ENTITY.exec(declaration) ?? this.fail("an ENTITY cannot be read");
    const literal = double ?? single;
    if (literal?.includes("%")) this.fail('an entity holds "%"; write it as "&#37;"');
    // §4.5: character references are replaced now, and entity references when the entity is used.
    const text = literal?.replace(
      /&(#\w*);/g,
      (_match, reference: string) =>
        builtInReference(reference) ?? this.fail("an entity holds an illegal character"),
    );
    const key = `${parameter ? "%" : ""}${name}`;
    if (!this.entities.has(key)) this.entities.set(key, text);
  }

  private declareAttributes(declaration: string): void {
    const [head, element = ""] = ATTRIBUTE_LIST.exec(declaration) ?? this.fail("an ATTLIST cannot be read");
    const rules = this.attributes.get(element) ?? new Map<string, AttributeRule>();
    this.attributes.set(element, rules);
    for (let at = head.length; skipSpace(declaration, at) < declaration.length - 1; ) {
      DEFINITION.lastIndex = at;
      const [whole, name = "", type, double, single] =
        DEFINITION.exec(declaration) ?? this.fail("an ATTLIST cannot be read");
      at += whole.length;
      if (rules.has(name)) continue;
      const literal = double ?? single;
      const fallback = literal === undefined ? undefined : this.attributeValue(literal);
      rules.set(name, { tokenized: type !== "CDATA", fallback });
      if (type === "ID") this.document.declaredIds.add(`${element} ${name}`);
    }
  }
}
