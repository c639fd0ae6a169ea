import type { InspectedSignature, Inspection } from "../../../../app/use-cases/inspect/inspect.ts";
import { judged, judgeUnsigned, worstOf } from "../../../../app/use-cases/inspect/verdict.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";

/** For what is wrong around signatures rather than in them. */
export function failing(found: Inspection, error: unknown): Inspection {
  if (!(error instanceof SealwrightError)) throw error;
  const broken = judged("broken", error);
  const fail = (report: InspectedSignature): InspectedSignature => ({
    ...report,
    ...broken,
    indication: "TOTAL_FAILED",
    subIndication: "FORMAT_FAILURE",
    jurisdiction: report.jurisdiction && { ...report.jurisdiction, level: null },
  });
  return {
    ...found,
    ...(found.verdict !== "broken" && broken),
    signatures: found.signatures.map((report) => (report.intact ? fail(report) : report)),
  };
}

/** One report on several envelopes, or on several images. An unsigned one among signed ones is a part left out. */
export function joined(reports: readonly Inspection[]): Inspection {
  const signatures = reports.flatMap((part) => part.signatures);
  const signed = reports.filter(({ verdict }) => verdict !== "unsigned");
  const message = "Not every image is signed. Pick one by its tag, or have the others signed.";
  const rest =
    signed.length < reports.length ? [judged("partial", { code: "partial_coverage", message })] : [];
  const { verdict, problem } =
    signed.length > 0 ? worstOf([...signed, ...rest]) : judgeUnsigned("no signature");
  return { format: "oci", verdict, problem, signatures };
}
