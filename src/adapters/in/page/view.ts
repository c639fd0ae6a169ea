import type { InspectedSignature, Inspection } from "../../../app/use-cases/inspect/inspect.ts";
import type { TimestampReport } from "../../../app/use-cases/verify/report.ts";
import { printable } from "../../../domain/basics/bytes/text.ts";
import { COMMON_NAME } from "../../../domain/pki/x509/name.ts";
import { parseNameText } from "../../../domain/pki/x509/name-text.ts";
import { type Wording, wordSignature } from "./verdict.ts";

type Child = Node | string | false | null | undefined;

const MARKS = { good: "✓", warning: "!", bad: "✕", neutral: "…" };

/** Strings become text nodes, so nothing from a file is ever parsed as markup. */
function element(tag: string, className: string, ...children: Child[]): HTMLElement {
  const made = Object.assign(document.createElement(tag), { className });
  for (const child of children) if (child) made.append(typeof child === "string" ? printable(child) : child);
  return made;
}

function facts(rows: readonly (readonly [label: string, value: unknown])[]): HTMLElement {
  const shown = rows.filter(([, value]) => typeof value === "string" && value !== "");
  return element(
    "dl",
    "",
    ...shown.flatMap(([label, value]) => [element("dt", "", label), element("dd", "", String(value))]),
  );
}

const when = (iso: string) =>
  new Date(iso).toLocaleString(undefined, { dateStyle: "long", timeStyle: "long" });
const day = (iso: string) => new Date(iso).toLocaleDateString(undefined, { dateStyle: "long" });

const commonName = (name: string) =>
  parseNameText(name)
    ?.flat()
    .find(({ oid }) => oid === COMMON_NAME)?.value ?? name;

const STAMP_LABELS: Record<TimestampReport["kind"], string> = {
  signature: "Timestamp",
  archive: "Archive timestamp",
  content: "Content timestamp",
  references: "Chain timestamp",
};

const stamp = ({ time, intact, trusted, authority }: TimestampReport) =>
  intact
    ? `${when(time)}${authority ? `, by ${commonName(authority)}` : ""}${trusted ? " (trusted)" : ""}`
    : "Present, but it could not be confirmed";

function certificateDetails({ signer, alg, baseline, policy }: InspectedSignature): HTMLElement {
  return element(
    "details",
    "",
    element("summary", "", "Certificate and fingerprint"),
    facts([
      ["Key fingerprint", signer && `${signer.spkiSha256.replace(/.{8}(?!$)/g, "$& ")} (SHA-256)`],
      ["Subject", signer?.subject],
      ["Issuer", signer?.issuer],
      ["Serial", signer?.serial],
      ["Valid", signer && `${day(signer.notBefore)} to ${day(signer.notAfter)}`],
      ["Algorithm", signer ? `${alg}, ${signer.key}` : alg],
      ["Baseline", baseline.toUpperCase()],
      ["Policy", policy],
    ]),
  );
}

function signatureCard(signature: InspectedSignature, hasRoot: boolean, role = "Signed by"): HTMLElement {
  const { signer, signingTime, kind, changeDetails } = signature;
  const { tone, title, text } = wordSignature(signature, hasRoot);
  const isStamp = kind === "timestamp";
  const name = element("h2", "", signer ? commonName(signer.subject) : "Someone unknown");
  const who = element(
    "div",
    "",
    element(
      "p",
      "hint",
      !signature.intact ? "In the name of" : isStamp ? "Whole document timestamped by" : role,
    ),
    name,
  );
  return element(
    "article",
    `card ${tone}`,
    element("div", "heading", who, element("span", "badge", title)),
    text && element("p", "finding", text),
    facts([
      ["When", signingTime ? `${when(signingTime)}${isStamp ? "" : ", as the signer claims"}` : "Not stated"],
      ...signature.timestamps.map((one) => [STAMP_LABELS[one.kind], stamp(one)] as const),
      ["Certified by", signer && commonName(signer.issuer)],
      [
        "Certificate",
        signer && Date.parse(signer.notAfter) < Date.now() && `Expired on ${day(signer.notAfter)}`,
      ],
      ["Covers", signature.covers.replace(/^./, (letter) => letter.toUpperCase())],
      ["Afterwards", Array.isArray(changeDetails) && changeDetails.join("; ")],
      ["Not baseline", signature.notBaseline],
      ["Reason", signature.reason],
      ["Location", signature.location],
    ]),
    certificateDetails(signature),
    ...(signature.counterSignatures ?? []).map((counter) =>
      signatureCard(counter, hasRoot, "Countersigned by"),
    ),
  );
}

/** `save` is given only where the container is intact, so that nothing unsigned comes out of this page. */
export function filesCard({ files = [], verdict }: Inspection, save?: (name: string) => void): HTMLElement[] {
  const rows = files.map(({ name, size, signed }) => {
    const button = save && Object.assign(element("button", "button", "Save"), { onclick: () => save(name) });
    button?.setAttribute("aria-label", `Save ${printable(name)}`);
    const state = signed || verdict === "unsigned" ? "" : " · not signed by everyone";
    const words = element("div", "", name, element("p", "hint", `${size.toLocaleString()} bytes${state}`));
    return element("li", "", words, button);
  });
  const list = element("ul", "files actions", ...rows);
  return rows.length > 0
    ? [element("section", "card", element("h2", "", "Files in the container"), list)]
    : [];
}

export function signatureCards(
  { signatures, inner }: Inspection,
  hasRoot: boolean,
  role?: string,
): HTMLElement[] {
  return [
    ...signatures.map((signature) => signatureCard(signature, hasRoot, role)),
    ...(inner ? signatureCards(inner, hasRoot, "Inside it, signed by") : []),
  ];
}

/** One of several files: its verdict, which opens to show its signatures. */
export const fileRow = (verdict: HTMLElement, cards: readonly HTMLElement[]): HTMLElement =>
  element("details", "file", element("summary", "", verdict), ...cards);

export function verdictCard({ tone, title, text }: Wording, files: string): HTMLElement {
  const mark = element("span", "mark", MARKS[tone]);
  mark.setAttribute("aria-hidden", "true");
  const words = element(
    "div",
    "",
    element("p", "hint", files),
    element("h2", "", title),
    element("p", "", text),
  );
  return element("div", `card verdict ${tone}`, mark, words);
}
