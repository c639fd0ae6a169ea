import { printable } from "../../src/domain/basics/bytes/text.ts";
import type { Question } from "../../src/domain/rules/web-signing/messages.ts";
import type { DataType } from "../../src/domain/rules/web-signing/protocol.ts";
import type { Ending, View } from "./links.ts";

export type Notice = readonly [tone: "good" | "warning" | "bad" | "", text: string];
export type Fact = readonly [label: string, value: string, ...notes: string[]];

const KINDS: Record<DataType, string> = {
  pdf: "PDF",
  xml: "XML document",
  json: "JSON document",
  text: "text",
  binary: "binary file",
};

const counted = (count: number, noun: string) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** A site's own words: short, and unable to reorder the text around them. */
export const tamed = (text: string, length = 60): string =>
  printable(text.length > length ? `${text.slice(0, length)}…` : text);

export function titleOf({ stage, summary, ending }: View): string {
  const documents = counted(summary.total, "document");
  if (!ending)
    return stage === "searching" || stage === "asking" ? `Sign ${documents}?` : `Signing ${documents}`;
  if (ending.failed === 0) return `Signed ${documents}`;
  return ending.signed > 0
    ? `Signed ${ending.signed.toLocaleString("en")} of ${documents}`
    : "Signing did not complete";
}

/** Two certificates often share a name, so the token and the serial's end tell them apart. */
export const choiceLabel = ({ certificate, token }: Question): string =>
  `${tamed(certificate.name)} (${tamed(token)}, …${certificate.serial.slice(-4)})`;

export function factsOf({ summary, question }: View): Fact[] {
  const { counts, appId, certLabel, downloadHosts, uploadHosts, callbackHosts } = summary;
  const facts: Fact[] = [
    [
      "Documents",
      counts.map(([kind, count]) => counted(count, KINDS[kind])).join(", "),
      `For the application “${tamed(appId)}”`,
    ],
  ];
  if (question) {
    const { name, issuer, serial, notAfter } = question.certificate;
    const until = new Date(notAfter).toLocaleDateString("en", { dateStyle: "medium" });
    const alias = certLabel ? [`The site calls it “${tamed(certLabel)}”`] : [];
    facts.push([
      "Certificate",
      printable(name),
      `Issued by ${printable(issuer)}`,
      `Valid until ${until}`,
      `Serial ${serial}`,
      ...alias,
    ]);
  }
  facts.push(["Sent to", uploadHosts.join(", ")]);
  if (downloadHosts.length > 0) facts.push(["Fetched from", downloadHosts.join(", ")]);
  if (callbackHosts.length > 0) facts.push(["Reported to", callbackHosts.join(", ")]);
  return facts;
}

export function statusOf({ stage, question, progress }: View): string | undefined {
  const onPad = question?.pin === "pad";
  switch (stage) {
    case "searching":
      return "Looking for the certificate on your token…";
    case "asking":
      return onPad ? "Choose Sign, then enter your PIN on the reader's keypad." : undefined;
    case "unlocking":
      return onPad ? "Enter your PIN on the reader's keypad." : "Unlocking the token…";
    case "signing":
      return (
        progress &&
        `${progress.done} of ${progress.total} done${progress.failed ? `, ${progress.failed} failed` : ""}`
      );
    case "cancelling":
      return "Cancelling. Uploads that have begun will finish…";
    case "ended":
      return undefined;
  }
}

export const wasCancelled = ({ errors }: Ending): boolean =>
  errors.length > 0 && errors.every(({ code }) => code === "CANCELLED_BY_USER");

function endingNotice(ending: Ending): Notice {
  const { signed, failed, errors } = ending;
  const [first] = errors;
  if (!first) return ["good", "Everything was signed and sent."];
  if (wasCancelled(ending)) return ["", `Cancelled. ${counted(failed, "document")} not sent.`];
  if (first.id === undefined) return ["bad", first.message];
  if (failed === 0)
    return ["warning", "Everything was signed and sent, but the site could not be told of it all."];
  return [signed > 0 ? "warning" : "bad", `${counted(failed, "document")} could not be signed and sent.`];
}

export function noticeOf({ stage, question, ending }: View): Notice | undefined {
  if (ending) return endingNotice(ending);
  if (stage !== "asking" || !question) return undefined;
  const wrong = question.wrongPin ? "That PIN is wrong. " : "";
  if (question.finalTry) return ["bad", `${wrong}This is your last try: another wrong PIN locks the token.`];
  return wrong ? ["bad", `${wrong}Nothing was signed. Try again.`] : undefined;
}
