import { concat, EMPTY } from "../../basics/bytes/bytes.ts";
import { type ByteSource, joinSources, sliceSource } from "../../basics/bytes/source.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { SLASH } from "./codes.ts";
import type { XmlDocument } from "./document.ts";
import { encodeMarkup, unitAt, widthOf } from "./encoding.ts";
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

/** `<a/>` becomes `<a>`, the markup, `</a>`. The name is copied, since it need not be ASCII. */
function openUp(document: XmlDocument, element: number): Gap {
  const { text } = document;
  const { units } = text.encoding;
  const width = widthOf(units);
  const markup = (ascii: string) => encodeMarkup(ascii, units);
  const closer = text.fileOffset(document.end(element) - 1);
  const tag = text.file.read(text.fileOffset(document.start(element)) + width, closer);
  let nameEnd = 0;
  while (unitAt(tag, nameEnd, units) > 0x20 && unitAt(tag, nameEnd, units) !== SLASH) nameEnd += width;
  const after = concat([markup("</"), tag.subarray(0, nameEnd), markup(">")]);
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
  const past = (end: number) =>
    point(document.text.fileOffset(end - 1) + widthOf(document.text.encoding.units));
  if (position === "before") return point(document.text.fileOffset(document.start(element)));
  if (position === "after") return past(document.end(element));
  if (document.from(element) === document.end(element)) return openUp(document, element);
  return position === "prepend"
    ? past(document.from(element))
    : point(document.text.fileOffset(document.to(element)));
}

/** In the file's own bytes, `[from, to)` gives way to `bytes`. */
export interface Edit {
  readonly from: number;
  readonly to: number;
  readonly bytes: Uint8Array;
}

export function insertion(document: XmlDocument, place: Place, markup: string): Edit {
  const { from, to, before, after } = gapAt(document, place);
  return { from, to, bytes: concat([before, encodeMarkup(markup, document.text.encoding.units), after]) };
}

/** `markup` is ASCII attributes, each after a space. They end the element's start tag. */
export function attributeInsertion(document: XmlDocument, element: number, markup: string): Edit {
  const { from, to } = gapAt(document, { element, position: "prepend" });
  // The gap in `<a/>` starts at its slash, and any other follows the ">".
  const at = from < to ? from : from - widthOf(document.text.encoding.units);
  return { from: at, to: at, bytes: encodeMarkup(markup, document.text.encoding.units) };
}

export function edited(source: ByteSource, edits: readonly Edit[]): ByteSource {
  const pieces: (ByteSource | Uint8Array)[] = [];
  let at = 0;
  for (const { from, to, bytes } of edits.toSorted((a, b) => a.from - b.from)) {
    pieces.push(sliceSource(source, at, from), bytes);
    at = to;
  }
  return joinSources([...pieces, sliceSource(source, at, source.size)]);
}

/** The file with ASCII markup added at each place, and every other byte as it was. */
export const splice = (
  document: XmlDocument,
  additions: readonly { place: Place; markup: string }[],
): ByteSource =>
  edited(
    document.text.file,
    additions.map(({ place, markup }) => insertion(document, place, markup)),
  );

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
    const tag = document.text.string(document.start(at), document.from(at)).replace(/\/>$/, ">");
    text = `${tag}${text}</${document.name(at).qualified}>`;
  }
  const parsed = parseXmlText(document.doctype + text, document.limits);
  let node = parsed.root;
  for (; depth > 0; depth--) node = parsed.firstChild(node);
  return { document: parsed, node };
}
