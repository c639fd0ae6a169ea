import { type ByteSource, sliceSource } from "../../basics/bytes/source.ts";
import type { FormatContext } from "../../basics/context.ts";
import { hasCode, SealwrightError } from "../../basics/errors/error.ts";
import { PdfDocument, PdfFile } from "./document.ts";
import { identical, malformed, PdfRef } from "./objects.ts";
import { ScannedXref, scanXref } from "./repair.ts";
import { findForward } from "./search.ts";
import { lastXrefOffset, readXref, type Xref } from "./xref.ts";

/** Acrobat looks in the first 1,024 bytes; other viewers go further. */
const HEADER_REACH = 1 << 16;

/** The work's result, or undefined where the file is too damaged for it. */
export function unlessDamaged<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (hasCode(error, "malformed_pdf")) return undefined;
    throw error;
  }
}

/**
 * Opens a PDF and runs `work` on it. Objects are read lazily, so a wrong offset may show only then: the
 * file is then scanned, as a viewer would scan it, and `work` runs once more.
 */
export async function withDocument<T>(
  source: ByteSource,
  password: string | undefined,
  context: FormatContext,
  work: (document: PdfDocument) => T | Promise<T>,
): Promise<T> {
  const { limits } = context;
  const header = findForward(source, "%PDF-", 0, Math.min(HEADER_REACH, source.size));
  if (header < 0) {
    const message = "The file is not a PDF: it has no %PDF header. Check the file, or choose another format.";
    throw new SealwrightError("malformed_pdf", message, { reason: "header_missing" });
  }
  const run = async (base: number, xref: Xref) => {
    const document = new PdfDocument(new PdfFile(limits), source, base, xref);
    if (document.dict(xref.trailer.get("Encrypt"))) {
      const { openCipher } = await import("./encryption.ts");
      document.file.cipher = openCipher(document, password, context);
      document.file.objects.clear();
    }
    return work(completed(document));
  };
  // Offsets count from the header (§7.5.2), but a tool that writes after junk may count from the junk.
  for (const base of new Set([header, 0])) {
    try {
      return await run(base, readXref({ source, base, limits }));
    } catch (error) {
      if (!hasCode(error, "malformed_pdf")) throw error;
    }
  }
  const result = await run(header, scanXref(source, limits));
  context.warn("The PDF is damaged, and had to be repaired to be read. Check that it shows what it should.");
  return result;
}

/** Lists the members of a scanned file's object streams, and makes sure that there are pages. */
function completed(document: PdfDocument): PdfDocument {
  const { xref } = document;
  if (xref instanceof ScannedXref) {
    for (const stream of xref.containers) {
      const current = unlessDamaged(() => document.object(stream.ref.num));
      if (!identical(current, stream)) continue;
      for (const [index, num] of (unlessDamaged(() => [...document.membersOf(stream)]) ?? []).entries()) {
        xref.define(num, { type: "packed", container: stream.ref.num, index }, stream.start);
      }
    }
  }
  const pages = document.catalog.get("Pages");
  if (pages instanceof PdfRef && xref.entry(pages.num).type === "free")
    throw malformed("no_pages", "it has no pages");
  return document;
}

/** The document as it was when the file ended at `end`. It can read nothing past that. */
export function revisionAt(document: PdfDocument, end: number): PdfDocument {
  if (end === document.source.size && document.xref.head) return document;
  const { file, base } = document;
  const input = { source: sliceSource(document.source, 0, end), base, limits: file.limits };
  const chained = () => {
    const xref = document.xref.rewind(lastXrefOffset(input), end) ?? readXref(input);
    return completed(new PdfDocument(file, input.source, base, xref));
  };
  return unlessDamaged(chained) ?? scannedAt(document, end);
}

/** Like `revisionAt`, as a viewer sees it once it has given up on the cross-reference data. */
export function scannedAt({ file, base, source }: PdfDocument, end: number): PdfDocument {
  const prefix = sliceSource(source, 0, end);
  return completed(new PdfDocument(file, prefix, base, scanXref(prefix, file.limits)));
}
