import type { InspectedSignature } from "../../../app/verify/inspect.ts";

// A report, in the words of someone who is no cryptographer.

export type Tone = "good" | "warning" | "bad" | "neutral";

export interface Verdict {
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

/** Problems that come from having no trust anchors here, or from dates: they say nothing against the bytes. */
const ABOUT_TRUST =
  /^(?:chain_invalid|incomplete_chain|revocation_\w+|cert_expired|cert_not_yet_valid|disallowed_alg|untrusted_signer|tsa_\w+)$/;

/** How an XML signature that leaves something out describes itself. */
const PARTIAL = /(?:^| and )(?:only|part of|no) /;

const caution = (title: string, text: string): Verdict => ({ tone: "warning", title, text });

export function judgeSignature(signature: InspectedSignature): Verdict {
  const { intact, problem, weak, weaknesses, changesPermitted, covers } = signature;
  // A timestamp token is intact by itself, yet says nothing of a file that it was not compared with.
  if (!intact || problem?.code === "payload_required") {
    const why = UNCHECKED[problem?.code ?? ""];
    if (why) return caution("Not checked", why);
    return { tone: "bad", title: "Not intact", text: problem?.message ?? "It does not match the file." };
  }
  if (changesPermitted === false)
    return {
      tone: "bad",
      title: "Changed later",
      text: "What was signed is intact, but the file was changed afterwards in a way that this signature does not cover.",
    };
  if (problem && !ABOUT_TRUST.test(problem.code))
    return { tone: "bad", title: "Faulty", text: problem.message };
  if (PARTIAL.test(covers))
    return caution("Signed in part", `It covers ${covers}. The rest of the file may have been changed.`);
  if (weak)
    return caution("Intact, but weak", `It rests on ${weaknesses.join(" and ")}, which can be forged.`);
  return { tone: "good", title: "Intact", text: "" };
}

const flattened = (signatures: readonly InspectedSignature[]): InspectedSignature[] =>
  signatures.flatMap((one) => [one, ...flattened(one.counterSignatures ?? [])]);

export function judgeFile(signatures: readonly InspectedSignature[]): Verdict {
  const all = flattened(signatures);
  if (all.length === 0)
    return caution("Not signed", "The file holds no digital signature. A picture of a signature is not one.");
  const verdicts = all.map(judgeSignature);
  const worst =
    verdicts.find(({ tone }) => tone === "bad") ?? verdicts.find(({ tone }) => tone === "warning");
  if (worst?.tone === "bad")
    return { ...worst, text: "Do not rely on this copy. Ask the signer for the original." };
  if (worst) return worst;
  const count = all.filter(({ kind }) => kind === "signature").length;
  if (count === 0)
    return caution("Timestamped, not signed", "The timestamp matches the file, but it names no signer.");
  const matching =
    count === 1 ? "The signature matches what it signs" : `All ${count} signatures match what they sign`;
  return { tone: "good", title: "Intact", text: `${matching}. Whether to trust the signer was not judged.` };
}
