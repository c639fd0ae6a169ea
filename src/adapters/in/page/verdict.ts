import type { InspectedSignature, Inspection } from "../../../app/use-cases/inspect/inspect.ts";

// A report, in the words of someone who is no cryptographer.

export type Tone = "good" | "warning" | "bad" | "neutral";

export interface Wording {
  readonly tone: Tone;
  readonly title: string;
  readonly text: string;
}

/** The mathematics could not be tried, so the file is neither intact nor damaged. */
const UNCHECKED: Readonly<Record<string, string>> = {
  payload_required: "The file that it signs is needed.",
  unknown_signer: "The signer's certificate did not come with it.",
  unsupported_alg: "It uses an algorithm that this page does not know.",
  unsupported_digest_algorithm: "It uses a hash that this page does not know.",
  unsupported_signature_method: "It uses an algorithm that this page does not know.",
  unsupported_sub_filter: "It is of a kind that this page does not read.",
  unsupported_transform: "It uses a transform that this page does not run.",
};

const caution = (title: string, text: string): Wording => ({ tone: "warning", title, text });
const danger = (title: string, text: string): Wording => ({ tone: "bad", title, text });

type Found = Pick<Inspection, "verdict" | "problem">;

/** The words for a verdict below `intact`, of a file or of one signature. */
function shortfall({ verdict, problem }: Found): Wording | undefined {
  if (verdict === "intact" || verdict === "trusted") return undefined;
  const { code = "", message = "" } = problem ?? {};
  const unchecked = UNCHECKED[code];
  if (unchecked && verdict !== "partial") return caution("Not checked", unchecked);
  if (code === "incremental_update_after_signature")
    return danger(
      "Changed later",
      "What was signed is intact, but the file was changed afterwards in a way that this signature does not cover.",
    );
  if (code === "timestamp_invalid") return danger("Timestamp not confirmed", message);
  if (code === "unsigned_content") return danger("Signed in part", message);
  return verdict === "partial" ? caution("Signed in part", message) : danger("Not intact", message);
}

const weakness = ({ weaknesses }: InspectedSignature) =>
  caution("Intact, but weak", `It rests on ${weaknesses.join(" and ")}, which can be forged.`);

/** For what is intact, once the person has given a root. */
function trust({ verdict, problem }: Found, signers: string): Wording {
  if (verdict === "trusted")
    return {
      tone: "good",
      title: "Trusted",
      text: `It is intact, and ${signers} certified under your root and not revoked.`,
    };
  const { code = "", message = "" } = problem ?? {};
  if (code === "revocation_unknown")
    return caution(
      "Under your root, revocation unknown",
      "It is intact, and its certificate leads to your root. Add the CA's current revocation list (.crl) to see that it was not revoked.",
    );
  const why =
    code === "incomplete_chain" || /root that is not trusted/.test(message)
      ? "The signer's certificate does not lead to your root."
      : message.split(/(?<=\.) (?=[A-Z])/)[0];
  return (code === "cert_revoked" ? danger : caution)("Intact, but not trusted", why ?? "");
}

export function wordSignature(signature: InspectedSignature, hasRoot: boolean): Wording {
  const { verdict, indication, covers, weak } = signature;
  // Such a signature is valid for its part, so its `problem` is about something else.
  if (verdict === "partial" && indication !== "TOTAL_FAILED")
    return caution("Signed in part", `It covers ${covers}, and says nothing of the rest of the file.`);
  const short = shortfall(signature) ?? (weak ? weakness(signature) : undefined);
  return short ?? (hasRoot ? trust(signature, "its signer is") : { tone: "good", title: "Intact", text: "" });
}

const flattened = (signatures: readonly InspectedSignature[]): InspectedSignature[] =>
  signatures.flatMap((one) => [one, ...flattened(one.counterSignatures ?? [])]);

const signaturesIn = ({ signatures, inner }: Inspection): InspectedSignature[] => [
  ...flattened(signatures),
  ...(inner ? signaturesIn(inner) : []),
];

/** Only the verdict `trusted` can be green, or `intact` while no root is given. */
export function wordFile(inspection: Inspection, hasRoot: boolean): Wording {
  const all = signaturesIn(inspection);
  if (inspection.problem?.code === "no_signature")
    return all.length === 0
      ? caution("Not signed", "The file holds no digital signature. A picture of a signature is not one.")
      : caution("Timestamped, not signed", "The timestamp matches the file, but it names no signer.");
  const short = shortfall(inspection);
  if (short?.tone === "bad")
    return { ...short, text: "Do not rely on this copy. Ask the signer for the original." };
  if (short) return short;
  const weak = all.find((signature) => signature.weak);
  if (weak) return weakness(weak);
  const count = all.filter(({ kind }) => kind === "signature").length;
  // A missing status is the mildest reason, and must not hide another signer's.
  const graver = all.find(
    ({ kind, problem }) => kind === "signature" && problem && problem.code !== "revocation_unknown",
  );
  if (hasRoot) return trust(graver ?? inspection, count === 1 ? "its signer is" : "every signer is");
  const matching =
    count === 1 ? "The signature matches what it signs" : `All ${count} signatures match what they sign`;
  return { tone: "good", title: "Intact", text: `${matching}. Whether to trust the signer was not judged.` };
}

/** One line over several files, in the tone of the worst. */
export function wordBatch(verdicts: readonly Wording[]): Wording {
  const tone =
    (["bad", "warning"] as const).find((one) => verdicts.some((verdict) => verdict.tone === one)) ?? "good";
  const counts = new Map<string, number>();
  for (const { title } of verdicts) counts.set(title, (counts.get(title) ?? 0) + 1);
  const good = verdicts.filter((verdict) => verdict.tone === "good").length;
  const title =
    tone === "good"
      ? `All ${good} are ${verdicts[0]?.title.toLowerCase()}`
      : `${verdicts.length - good} of ${verdicts.length} need a look`;
  return { tone, title, text: Array.from(counts, ([name, count]) => `${name}: ${count}.`).join(" ") };
}
