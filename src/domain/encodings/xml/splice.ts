import { concat, EMPTY } from "../../basics/bytes/bytes.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { XmlDocument } from "./document.ts";
import { encodeMarkup } from "./encoding.ts";
import { parseXmlText } from "./parse.ts";
import { quoted } from "./syntax.ts";

/** A place for new markup: last or first inside an element, or beside it. */
export interface Place {
  readonly element: number;
  readonly position: "append" | "prepend" | "before" | "after";
}

/** A place in the file's own bytes: `[from, to)` gives way to `before`, the new markup, and `after`. */
export interface Gap {
  readonly from: number;
  readonly to: number;
  readonly before: Uint8Array;
  readonly after: Uint8Array;
}

export const parentAt = (document: XmlDocument, { element, position }: Place): number =>
  position === "before" || position === "after" ? document.parent(element) : element;

const widthOf = (document: XmlDocument): number => (document.decoded.units === "bytes" ? 1 : 2);

function unitAt({ bytes, decoded }: XmlDocument, at: number): number {
  const first = bytes[at] as number;
  if (decoded.units === "bytes") return first;
  const second = bytes[at + 1] as number;
  return decoded.units === "utf-16le" ? first | (second << 8) : (first << 8) | second;
}

/**
 * Where the "<" or ">" at an offset of the text is in the bytes. No supported encoding uses their codes
 * inside another character, so counting them from the end finds it without encoding anything again.
 */
function byteOffset(document: XmlDocument, offset: number): number {
  const { text, bytes } = document;
  const char = text[offset] as string;
  const code = char.charCodeAt(0);
  const width = widthOf(document);
  let at = bytes.length;
  for (let found = offset; found >= 0; found = text.indexOf(char, found + 1)) {
    do at -= width;
    while (at > 0 && unitAt(document, at) !== code);
  }
  return at;
}

/** `<a/>` becomes `<a>`, the markup, `</a>`. The name is copied, since it need not be ASCII. */
function openUp(document: XmlDocument, element: number): Gap {
  const width = widthOf(document);
  const markup = (ascii: string) => encodeMarkup(ascii, document.decoded.units);
  const closer = byteOffset(document, document.end(element) - 1);
  const nameFrom = byteOffset(document, document.start(element)) + width;
  let nameTo = nameFrom;
  while (unitAt(document, nameTo) > 0x20 && unitAt(document, nameTo) !== 0x2f) nameTo += width;
  const after = concat([markup("</"), document.bytes.subarray(nameFrom, nameTo), markup(">")]);
  return { from: closer - width, to: closer + width, before: markup(">"), after };
}

export function gapAt(document: XmlDocument, { element, position }: Place): Gap {
  if (document.start(element) < 0) {
    throw new SealwrightError(
      "xml_target_not_found",
      `The element ${quoted(document.name(element).qualified)} comes from an entity, so nothing can be put there. Choose another place.`,
    );
  }
  const point = (at: number): Gap => ({ from: at, to: at, before: EMPTY, after: EMPTY });
  const past = (end: number) => point(byteOffset(document, end - 1) + widthOf(document));
  if (position === "before") return point(byteOffset(document, document.start(element)));
  if (position === "after") return past(document.end(element));
  if (document.from(element) === document.end(element)) return openUp(document, element);
  return position === "prepend"
    ? past(document.from(element))
    : point(byteOffset(document, document.to(element)));
}

/** In the file's own bytes, `[from, to)` gives way to `bytes`. */
export interface Edit {
  readonly from: number;
  readonly to: number;
  readonly bytes: Uint8Array;
}

export function insertion(document: XmlDocument, place: Place, markup: string): Edit {
  const { from, to, before, after } = gapAt(document, place);
  return { from, to, bytes: concat([before, encodeMarkup(markup, document.decoded.units), after]) };
}

/** `markup` is ASCII attributes, each after a space. They end the element's start tag. */
export function attributeInsertion(document: XmlDocument, element: number, markup: string): Edit {
  const { from, to } = gapAt(document, { element, position: "prepend" });
  // The gap in `<a/>` starts at its slash, and any other follows the ">".
  const at = from < to ? from : from - widthOf(document);
  return { from: at, to: at, bytes: encodeMarkup(markup, document.decoded.units) };
}

/** The file with ASCII markup added at each place, and every other byte as it was. */
export function splice(
  document: XmlDocument,
  additions: readonly { place: Place; markup: string }[],
): Uint8Array {
  const gaps = additions.map(({ place, markup }) => ({ ...gapAt(document, place), markup }));
  const pieces: Uint8Array[] = [];
  let at = 0;
  for (const { from, to, before, after, markup } of gaps.sort((a, b) => a.from - b.from)) {
    pieces.push(
      document.bytes.subarray(at, from),
      before,
      encodeMarkup(markup, document.decoded.units),
      after,
    );
    at = to;
  }
  return concat([...pieces, document.bytes.subarray(at)]);
}

/**
 * Parses markup as it would be read inside `parent`, with the same DTD, namespaces and `xml:` attributes
 * around it, but without the rest of the document. Returns the row of its first element.
 */
export function parseInContext(
  document: XmlDocument,
  parent: number,
  markup: string,
): { document: XmlDocument; node: number } {
  let text = markup;
  let depth = 0;
  for (let at = parent; at > 0; at = document.parent(at), depth++) {
    const tag = document.text.slice(document.start(at), document.from(at)).replace(/\/>$/, ">");
    text = `${tag}${text}</${document.name(at).qualified}>`;
  }
  const parsed = parseXmlText(document.doctype + text, document.limits);
  let node = parsed.root;
  for (; depth > 0; depth--) node = parsed.firstChild(node);
  return { document: parsed, node };
}
