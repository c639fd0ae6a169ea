import type { InspectedSignature, Inspection } from "../../../app/use-cases/inspect/inspect.ts";
import type { SignatureReport, TimestampReport } from "../../../app/use-cases/verify/report.ts";
import { printable } from "../../../domain/basics/bytes/text.ts";
import { styled, table } from "./output.ts";
import { messageFor } from "./wording.ts";

type AnySignature = SignatureReport &
  Partial<Pick<InspectedSignature, "indication" | "subIndication" | "problem">>;

export const shownTime = (iso: string): string => `${iso.slice(0, 19).replace("T", " ")} UTC`;

const text = (value: unknown) => (typeof value === "string" ? value : undefined);

function timestampLine({ kind, time, intact, trusted, authority }: TimestampReport): string {
  const state = trusted ? "trusted" : intact ? "intact, TSA not trusted" : "NOT VERIFIED";
  return `${shownTime(time)} (${kind}; ${state})${authority ? `, by ${authority}` : ""}`;
}

function signatureLines(signature: AnySignature, title: string): string[] {
  const { signer, signingTime, intact, indication, subIndication, problem } = signature;
  const state = intact
    ? styled("good", "intact")
    : styled("bad", problem?.code === "payload_required" ? "not checked" : "NOT INTACT");
  const level = signature.kind === "signature" ? `, baseline ${signature.baseline.toUpperCase()}` : "";
  const counterSignatures = (signature.counterSignatures ?? []) as readonly AnySignature[];
  return [
    "",
    `${styled("strong", title)}: ${state}${level}`,
    ...table([
      ["Subject", text(signature.subject)],
      ["Signer", signer?.subject ?? "unknown: no certificate came with the signature"],
      ["Issuer", signer?.issuer],
      [
        "Time",
        signingTime &&
          `${shownTime(signingTime)}${signature.kind === "signature" ? " (as the signer claims)" : ""}`,
      ],
      ...signature.timestamps.map((timestamp) => ["Timestamp", timestampLine(timestamp)] as const),
      ["Not baseline", text(signature.notBaseline)],
      ["Evidence record", text(signature.evidenceRecord)],
      ["Covers", signature.covers],
      ["Changes", signature.changes !== "none" && text(signature.changes)],
      ["Reason", text(signature.reason)],
      ["Location", text(signature.location)],
      ["Policy", signature.policy],
      [
        "Algorithm",
        `${signature.alg}${signer ? `, ${signer.key}` : ""}${signature.weak ? `; WEAK: ${signature.weaknesses.join(", ")}` : ""}`,
      ],
      ["Result", indication && [indication, subIndication].filter(Boolean).join(" / ")],
      ["Why", problem && messageFor(problem)],
    ]),
    ...counterSignatures.flatMap((counter) =>
      signatureLines(counter, "Counter-signature").map((line) => line && `    ${line}`),
    ),
  ];
}

const VERDICT_WORDS = {
  unsigned: ["warning", "nobody has signed it"],
  broken: ["bad", "a signature or timestamp does not hold, or could not be checked"],
  partial: ["bad", "what is signed holds, but something is unsigned or was changed later"],
  intact: ["strong", "it is as it was signed, but the signer is not shown to be trusted"],
  trusted: ["good", "it is as it was signed, and every signer has a valid path to your anchors"],
} as const;

const existenceText = ({ at, trusted }: NonNullable<Inspection["existed"]>) =>
  trusted
    ? `A trusted timestamp proves that it existed, as it is, at ${shownTime(at)}. It says nothing of who made it.`
    : `A timestamp says that it existed at ${shownTime(at)}. That proves nothing until its TSA is trusted (--ca).`;

export function verdictText({ verdict, problem, existed, emptyFields }: Inspection): string[] {
  const [style, meaning] = VERDICT_WORDS[verdict];
  const why = problem ? [`  ${printable(messageFor(problem))}`] : [];
  return [
    `Verdict: ${styled(style, verdict)} (${meaning})`,
    ...why,
    ...(existed ? [`  ${existenceText(existed)}`] : []),
    ...(emptyFields ? [printable(`Still empty: ${emptyFields.join(", ")}`)] : []),
  ];
}

export function signaturesText(signatures: readonly AnySignature[]): string[] {
  return signatures.flatMap((signature, index) => {
    const name = signature.kind === "timestamp" ? "Timestamp" : "Signature";
    return signatureLines(
      signature,
      signatures.length > 1 ? `${name} ${index + 1} of ${signatures.length}` : name,
    );
  });
}
