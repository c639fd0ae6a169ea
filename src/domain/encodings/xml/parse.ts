import { utf8 } from "../../basics/bytes/bytes.ts";
import { type ByteSource, memorySource } from "../../basics/bytes/source.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { Hashing } from "../../basics/hashes.ts";
import { DEFAULT_LIMITS, enforceLimit, type Limits, limitExceeded } from "../../basics/limits.ts";
import { keepShapes } from "../../basics/shapes.ts";
import { type Checkpoint, ContentReader } from "./content.ts";
import { XmlDocument } from "./document.ts";
import { UTF_8 } from "./encoding.ts";
import { DOCUMENT, headOf } from "./rows.ts";
import { SIZES } from "./sizes.ts";
import type { Refill } from "./table.ts";
import { XmlText } from "./text.ts";

/** The longest string that V8 can hold, and so the longest value. It also keeps offsets within 31 bits. */
const MAX_STRING = 2 ** 29 - 24;

/** Refuses by size alone, before anything is read. */
export function enforceXmlSize(size: number, limits: Limits): void {
  enforceLimit(limits, "xmlBytes", size, "The XML's size");
  if (size <= MAX_STRING) return;
  const message = "The XML is larger than the runtime can hold as text. Sign it with detached packaging.";
  throw new SealwrightError("limit_exceeded", message, { limit: "xmlBytes", max: MAX_STRING });
}

/** Undefined where a second reading would cost more than the page's own text: with a DTD, or in a huge scope. */
function refillFrom(
  checkpoint: Checkpoint,
  reader: ContentReader,
  document: XmlDocument,
): Refill | undefined {
  if (document.doctype || (checkpoint.scope?.size ?? 0) > SIZES.pageRows) return undefined;
  return (page) => {
    reader.resume(checkpoint);
    reader.fill(page);
  };
}

function readPages(document: XmlDocument, reader: ContentReader): void {
  const { table, text, limits, names } = document;
  reader.skipDeclaration();
  for (let hasMore = true; hasMore; ) {
    const { checkpoint } = reader;
    const isFirst = table.size === 0;
    const page = table.newPage(table.size, Math.max(text.fileSize - checkpoint.offset, 0) >> 3);
    if (isFirst) page.add(headOf(0, DOCUMENT, 0), -1, 0, 0);
    hasMore = reader.fill(page);
    table.append(page, names.length, isFirst ? undefined : refillFrom(checkpoint, reader, document));
    if (table.size > limits.xmlBytes / 4) throw limitExceeded(limits, "xmlBytes", "The XML's table of nodes");
  }
  table.closeEarlier(0, 0, table.size, text.length, text.length);
}

function parse(document: XmlDocument, reader = new ContentReader(document)): XmlDocument {
  try {
    readPages(document, reader);
  } finally {
    // A wrong character anywhere outranks other faults, so that the answer does not depend on the blocks.
    document.text.finish();
  }
  return document;
}

/**
 * Reads well-formed XML with namespaces. Nothing external is ever fetched. With `hashing`, a large document
 * is not held: parts are read again from `source`, which must stay open, and checked against their digests.
 */
export function parseXmlSource(source: ByteSource, limits: Limits, hashing?: Hashing): XmlDocument {
  enforceXmlSize(source.size, limits);
  return parse(new XmlDocument(new XmlText(source, hashing), limits));
}

export function parseXml(
  bytes: Uint8Array,
  limits: Limits = DEFAULT_LIMITS,
  origin?: XmlDocument,
): XmlDocument {
  enforceXmlSize(bytes.length, limits);
  origin?.spend(8 * bytes.length, "The work on the XML's transforms");
  return parse(new XmlDocument(new XmlText(memorySource(bytes)), limits, origin));
}

const unparsed = (markup: string, limits: Limits) =>
  new XmlDocument(new XmlText(memorySource(utf8(markup)), undefined, UTF_8), limits);

/** Reads markup of our own making. */
export const parseXmlText = (markup: string, limits: Limits): XmlDocument => parse(unparsed(markup, limits));

/** For `keepShapes`. */
export const SPECIMEN = unparsed('<a xmlns="urn:a" b="c">d</a>', DEFAULT_LIMITS);
const specimenReader = new ContentReader(SPECIMEN);
keepShapes(parse(SPECIMEN, specimenReader), specimenReader);
