import { fromLatin1 } from "../../../basics/bytes/bytes.ts";
import { hasCode } from "../../../basics/errors/error.ts";
import type { PdfDocument } from "../../../encodings/pdf/document.ts";
import { revisionAt } from "../../../encodings/pdf/open.ts";
import { demandFreeToGrow } from "./file-length.ts";
import type { Finding } from "./finding.ts";
import { forbidden, Misfit } from "./finding.ts";

/** What changed up to the end of a revision, since the step before. */
export interface Step {
  readonly end: number;
  readonly findings: readonly Finding[];
}

/** Line ends and padding that a signer or a transport leaves after the last %%EOF. */
const LONGEST_PADDING = 16;

export function isFinished({ source }: PdfDocument, at: number): boolean {
  return (
    source.size - at <= LONGEST_PADDING && /^[\0\t\n\f\r ]*$/.test(fromLatin1(source.read(at, source.size)))
  );
}

/** The work's findings, or the reason why it could not go on. */
export function findingsOf(work: () => readonly Finding[]): readonly Finding[] {
  try {
    return work();
  } catch (error) {
    if (error instanceof Misfit) return [forbidden(error.message)];
    if (hasCode(error, "malformed_pdf")) return [forbidden("an update is damaged")];
    throw error;
  }
}

/** Padding after the revision that ends at `end` is no step, unless that revision was waiting for it. */
export function paddingSteps(file: PdfDocument, end: number): Step[] {
  const findings = findingsOf(() => {
    if (end < file.source.size) demandFreeToGrow(revisionAt(file, end));
    return [];
  });
  return findings.length > 0 ? [{ end: Infinity, findings }] : [];
}
