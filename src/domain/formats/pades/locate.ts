import { equalBytes, fromLatin1 } from "../../basics/bytes/bytes.ts";
import { type ByteSource, joinSources, sliceSource } from "../../basics/bytes/source.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { enforceLimit } from "../../basics/limits.ts";
import type { PdfDocument } from "../../encodings/pdf/document.ts";
import { type FormNode, formNodes, signatureValue } from "../../encodings/pdf/fields.ts";
import { isIndex, type PdfDict, PdfString } from "../../encodings/pdf/objects.ts";
import { revisionAt, unlessDamaged } from "../../encodings/pdf/open.ts";
import { quoted } from "../../encodings/pdf/text.ts";

/** A /ByteRange: everything up to `end`, except from `gapStart` to `gapEnd`. */
export interface Coverage {
  readonly gapStart: number;
  readonly gapEnd: number;
  readonly end: number;
  /** Whether it claims a last line end that the file does not have. */
  readonly overshoots: boolean;
}

/** A filled signature field. */
export interface SignedField {
  readonly node: FormNode;
  readonly value: PdfDict;
  readonly isTimestamp: boolean;
  readonly contents: PdfString | undefined;
  /** Undefined when /ByteRange makes no sense, and `fault` says why. */
  readonly coverage: Coverage | undefined;
  /** Why the range is not a whole revision less exactly this signature's /Contents. */
  readonly fault: SealwrightError | undefined;
}

export const isTimestampValue = (document: PdfDocument, value: PdfDict): boolean =>
  document.name(value.get("SubFilter")) === "ETSI.RFC3161";

export const coveredBytes = (source: ByteSource, { gapStart, gapEnd, end }: Coverage): ByteSource =>
  joinSources([sliceSource(source, 0, gapStart), sliceSource(source, gapEnd, end)]);

function invalidRange({ name }: FormNode, why: string): SealwrightError {
  const message = `The signature ${quoted(name)} ${why}. Ask the signer for the original.`;
  return new SealwrightError("byte_range_invalid", message, { field: name });
}

function readCoverage(document: PdfDocument, node: FormNode, value: PdfDict): Coverage | SealwrightError {
  const range = document.array(value.get("ByteRange")).map((item) => document.number(item));
  const [from, gapStart, gapEnd, rest] = range;
  const { size } = document.source;
  if (range.length !== 4 || from !== 0 || !isIndex(gapStart) || !isIndex(gapEnd) || !isIndex(rest)) {
    return invalidRange(node, "does not cover the file from its start, in two ranges");
  }
  // HexaPDF has counted a line end that it did not write; its digest is over the bytes that are there.
  if (Math.max(gapStart, gapEnd) > size || gapEnd + rest > size + 2) {
    return new SealwrightError(
      "byte_range_out_of_bounds",
      `The signature ${quoted(node.name)} covers bytes past the end of the file, which was cut short or rewritten. Ask the signer for the original.`,
      { field: node.name, size },
    );
  }
  if (gapStart >= gapEnd) return invalidRange(node, "has ranges that overlap");
  return { gapStart, gapEnd, end: Math.min(gapEnd + rest, size), overshoots: gapEnd + rest > size };
}

/** Whether the gap is this very string, and nothing but hex digits can hide in it. */
function fillsGap(source: ByteSource, contents: PdfString, { gapStart, gapEnd }: Coverage): boolean {
  const { start, end, bytes } = contents;
  // A few signers cover the angle brackets too.
  const inset = gapStart - start;
  if (start < 0 || (inset !== 0 && inset !== 1) || end - gapEnd !== inset) return false;
  if (source.read(start, start + 1)[0] !== 0x3c) return false;
  if (end - start - 2 === 2 * bytes.length) return true;
  return !/[^0-9a-f\s]/i.test(fromLatin1(source.read(start + 1, end - 1)));
}

function endsRevision(source: ByteSource, { end, overshoots }: Coverage): boolean {
  if (end === source.size && !overshoots) return true;
  return /%%EOF[\0\s]*$/.test(fromLatin1(source.read(Math.max(end - 64, 0), end)));
}

function contentsOf(document: PdfDocument, value: PdfDict): PdfString | undefined {
  const contents = document.resolve(value.get("Contents"));
  return contents instanceof PdfString ? contents : undefined;
}

/** Some writers copy a signature dictionary into their own update: the one that counts is the signed one. */
function originalOf(document: PdfDocument, name: string, copy: PdfString, coverage: Coverage) {
  const revision = revisionAt(document, coverage.end);
  for (const node of formNodes(revision)) {
    const value = node.name === name ? signatureValue(revision, node) : undefined;
    const contents = value && contentsOf(revision, value);
    if (contents && equalBytes(contents.bytes, copy.bytes) && fillsGap(document.source, contents, coverage)) {
      return { value, contents };
    }
  }
  return undefined;
}

function examine(document: PdfDocument, node: FormNode, value: PdfDict): SignedField {
  const contents = contentsOf(document, value);
  const field = { node, value, contents, isTimestamp: isTimestampValue(document, value) };
  const coverage = readCoverage(document, node, value);
  if (coverage instanceof SealwrightError) return { ...field, coverage: undefined, fault: coverage };
  const original =
    contents &&
    (fillsGap(document.source, contents, coverage)
      ? field
      : unlessDamaged(() => originalOf(document, node.name, contents, coverage)));
  let fault: SealwrightError | undefined;
  if (!original) fault = invalidRange(node, "leaves out other bytes than its own value");
  else if (!endsRevision(document.source, coverage))
    fault = invalidRange(node, "stops short of its revision's end");
  return { coverage, fault, ...field, ...original };
}

/** The signatures and document timestamps, found through the form, in the order in which they were made. */
export function signedFields(
  document: PdfDocument,
  nodes: readonly FormNode[] = formNodes(document),
): SignedField[] {
  const found: SignedField[] = [];
  // One signature may be shown by several fields or widgets.
  const seen = new Set<PdfDict | number>();
  for (const node of nodes) {
    const value = signatureValue(document, node);
    if (!value) continue;
    const start = contentsOf(document, value)?.start ?? -1;
    const key = start < 0 ? value : start;
    if (seen.has(key)) continue;
    seen.add(key);
    enforceLimit(document.file.limits, "signatures", seen.size, "The number of signatures");
    found.push(examine(document, node, value));
  }
  const end = (field: SignedField) => field.coverage?.end ?? document.source.size + 1;
  return found.sort((a, b) => end(a) - end(b));
}
