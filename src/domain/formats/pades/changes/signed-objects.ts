// What both kinds of rule need to know of a signed revision, which may itself be damaged or prepared.

import type { PdfDocument } from "../../../encodings/pdf/document.ts";
import { identical, type PdfDict, PdfRef, PdfStream, type PdfValue } from "../../../encodings/pdf/objects.ts";
import { revisionAt, scannedAt, unlessDamaged } from "../../../encodings/pdf/open.ts";
import { findBackward } from "../../../encodings/pdf/search.ts";
import { demandFreeToGrow } from "./file-length.ts";
import { demand } from "./finding.ts";

/** Under these keys lies what is drawn. */
export const DRAWN_KEYS: ReadonlySet<string> = new Set([
  "Contents",
  "Resources",
  "AP",
  "Group",
  "OC",
  "OCProperties",
  "DR",
  "MK",
  "OutputIntents",
]);

/**
 * The trailer's link to the editable source that LibreOffice embeds. PDFBox copies it with the next free number
 * in place of the right one, so this one reference may dangle, and then lead to anything but a stream.
 */
export const SOURCE_KEY = "AdditionalStreams";

/** What a writer says in /Info about itself and the time of writing. */
export const WRITER_INFO: readonly string[] = ["ModDate", "Producer"];

/** A writer also fills in these two where the document had none. */
export const isRoutineInfo = (key: string, old: PdfDict | undefined): boolean =>
  WRITER_INFO.includes(key) || (["CreationDate", "Creator"].includes(key) && !old?.has(key));

/** Whether every viewer finds the same object: it is there, has that generation, and is no further reference. */
export function isSound(document: PdfDocument, { num, gen }: PdfRef): boolean {
  const entry = document.xref.entry(num);
  if (num === 0 || entry.type === "free" || gen !== (entry.type === "plain" ? entry.gen : 0)) return false;
  return !(document.object(num) instanceof PdfRef);
}

export const leadsNowhere = ({ num }: PdfRef): string =>
  `a reference to object ${num} leads nowhere, or not to the same in every viewer`;

/** Calls `visit` for each reference in a value, with the nearest key above it and whether it is in what is drawn. */
export function forEachReference(
  value: PdfValue | undefined,
  visit: (ref: PdfRef, key: string, drawn: boolean) => void,
  key = "",
  drawn = false,
): void {
  if (typeof value !== "object") return;
  if (value instanceof PdfRef) visit(value, key, drawn || DRAWN_KEYS.has(key));
  else if (Array.isArray(value)) for (const item of value) forEachReference(item, visit, key, drawn);
  else {
    const entries = value instanceof PdfStream ? value.dict : value;
    if (!(entries instanceof Map)) return;
    for (const [name, item] of entries) forEachReference(item, visit, name, drawn || DRAWN_KEYS.has(key));
  }
}

const lastStreamEnds = new WeakMap<PdfDocument, number>();

function lastStreamEnd(document: PdfDocument): number {
  const end =
    lastStreamEnds.get(document) ?? findBackward(document.source, "endstream", 0, document.source.size);
  lastStreamEnds.set(document, end);
  return end;
}

/**
 * What an object depends on beyond the references in its value: its object stream, references that mending
 * dropped, and numbers that wrap round in a viewer with 32-bit integers.
 */
export function unseenDependencies(document: PdfDocument, num: number): number[] {
  const entry = document.xref.entry(num);
  if (entry.type === "free") return num > 0xffffffff ? [num >>> 0] : [];
  const value = document.object(num);
  if (value instanceof PdfStream) {
    // Such a stream takes in whatever is appended.
    const end = value.start + (document.number(value.dict.get("Length")) ?? 0);
    demand(
      end < document.source.size && value.start <= lastStreamEnd(document),
      `the stream ${num} runs past the signed revision`,
    );
  }
  const dependencies = entry.type === "packed" ? [entry.container] : [];
  const text = document.mendedText(num);
  if (text === undefined) return dependencies;
  const seen = new Map<number, number>();
  forEachReference(value, (ref) => seen.set(ref.num, (seen.get(ref.num) ?? 0) + 1));
  for (const [, digits] of text.matchAll(/(?<!\d)(\d{1,20})[\0\s.]+\+?\d{1,20}[\0\s.]*R/g)) {
    const left = (seen.get(Number(digits)) ?? 0) - 1;
    seen.set(Number(digits), left);
    if (left < 0) dependencies.push(Number(digits));
  }
  return dependencies;
}

/** Tells whether a viewer that repairs the revision finds an object as it is listed. It scans when first asked. */
export function repairTest(signed: PdfDocument): (num: number) => boolean {
  let repaired: PdfDocument | undefined;
  return (num) => {
    repaired ??= (signed.xref.head && unlessDamaged(() => scannedAt(signed, signed.source.size))) || signed;
    return identical(
      unlessDamaged(() => repaired?.object(num)),
      signed.object(num),
    );
  };
}

/**
 * Runs `study` on the revision that ends at `end`. If an offset there is wrong, it runs on what a repair
 * finds, provided that a viewer that does not repair finds nothing else.
 */
export function studyRevision<T>(file: PdfDocument, end: number, study: (revision: PdfDocument) => T): T {
  const chained = revisionAt(file, end);
  const checked = (revision: PdfDocument) => {
    demandFreeToGrow(revision);
    return study(revision);
  };
  if (!chained.xref.head) return checked(chained);
  const found = unlessDamaged(() => checked(chained));
  if (found !== undefined) return found;
  const scanned = scannedAt(file, end);
  for (const num of new Set(chained.xref.numbers())) {
    const offset = chained.offsetOf(num);
    // An entry that points past the signed revision names bytes that anybody can supply later.
    demand(offset < end, `object ${num} lies outside the signed revision`);
    const stated = offset < 0 ? undefined : unlessDamaged(() => chained.object(num));
    demand(
      stated === undefined || identical(stated, scanned.object(num)),
      `object ${num} has an unlisted twin`,
    );
  }
  return checked(scanned);
}
