// Validation data and timestamps are added with no signature over them, so they must pass our own rules.
import { hasCode, SealwrightError } from "../../basics/errors/error.ts";
import type { PdfDocument } from "../../encodings/pdf/document.ts";
import { PdfUpdate } from "../../encodings/pdf/update.ts";
import { Misfit } from "./changes/finding.ts";
import { unsignedSteps } from "./changes/history.ts";
import { Referrers } from "./changes/meaning/referrers.ts";
import { signedFields } from "./locate.ts";

/** A reference that points further than this is in no update's way. */
const NEAR = 32_768;

/** An update that leaves alone the numbers which the document refers to, but does not define. */
export function carefulUpdate(document: PdfDocument): PdfUpdate {
  const update = new PdfUpdate(document);
  try {
    for (const num of new Referrers().add(document, []).awaited)
      if (num < document.xref.size + NEAR) update.passOver(num);
  } catch (error) {
    // Damage in a part that signing does not need is no reason to stop here.
    if (!(error instanceof Misfit || hasCode(error, "malformed_pdf"))) throw error;
  }
  return update;
}

function objectionTo(document: PdfDocument): string | undefined {
  const end = signedFields(document).findLast(({ isTimestamp, fault }) => !isTimestamp && !fault)?.coverage
    ?.end;
  const findings = end === undefined ? [] : unsignedSteps(document, end).flatMap((step) => step.findings);
  return findings.find(({ level }) => level !== "validation-data")?.what;
}

export function checkStillPasses(before: PdfDocument, after: PdfDocument): void {
  const objection = objectionTo(after);
  if (objection === undefined || objectionTo(before) !== undefined) return;
  throw new SealwrightError(
    "pdf_certification_conflict",
    `Nothing can be added to this PDF that \`verify\` would accept: ${objection}. Export the document afresh, and have it signed again.`,
  );
}
