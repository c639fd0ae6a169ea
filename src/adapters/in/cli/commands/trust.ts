import { resolve } from "node:path";
import type { Command } from "commander";
import type { OciEnvelopeReport } from "../../../../app/api/images.ts";
import type { JurisdictionReport, TrustSourceStatus } from "../../../../app/use-cases/jurisdiction-report.ts";
import type { TrustUpdateOptions } from "../../../../app/use-cases/trust-sources.ts";
import type { SignatureReport } from "../../../../app/use-cases/verify/report.ts";
import { JURISDICTIONS } from "../../../../domain/basics/jurisdictions.ts";
import { action, choice, define, type GlobalFlags } from "../define.ts";
import { actor, exitOnInterrupt, requiredConfig, withInstance, withoutSlots } from "../instance.ts";
import { print, styled, table } from "../output.ts";
import { shownTime } from "../report-text.ts";

type Flags = GlobalFlags & TrustUpdateOptions;

type Row = Parameters<typeof table>[0][number];

function findingRows({
  name,
  level,
  chain,
  holder,
  policy,
  service,
  certificate,
  intent,
  qualifiedTimestamp,
}: JurisdictionReport): Row[] {
  const broken = policy?.brokenRules.join(", ");
  const qualification = certificate?.qualified
    ? `qualified for a ${certificate.type}, ${certificate.qscd ? "in a" : "no"} QSCD`
    : "not qualified";
  return [
    ["Jurisdiction", name],
    ["Level", level],
    ["Chain", chain.problem ?? `to ${chain.path.at(-1)?.subject}`],
    ["Certificate", holder?.certificateType ?? (certificate && qualification)],
    ["CPF", holder?.cpf],
    ["CNPJ", holder?.cnpj],
    [
      "Responsible",
      holder?.responsible && [holder.responsible.name, holder.responsible.cpf].filter(Boolean).join(", CPF "),
    ],
    [
      "Policy",
      policy &&
        `${policy.name ? `${policy.name} v${policy.version}` : policy.id}: ${broken ? `breaks ${broken}` : "conforms"}`,
    ],
    [
      "Service",
      service &&
        `${service.name} (${service.provider}, ${service.territory}): ${service.status}; list ${service.list}`,
    ],
    ["Timestamp", qualifiedTimestamp && "qualified"],
    ["Intent", intent?.statement],
    [
      "Assurance",
      [intent?.ial && `IAL${intent.ial}`, intent?.aal && `AAL${intent.aal}`].filter(Boolean).join(", "),
    ],
  ];
}

/** For `verify` and `inspect`: what a jurisdiction found of each signature, and where an image keeps it. */
export function profileText(signatures: readonly SignatureReport[]): string[] {
  return signatures.flatMap((signature, index) => {
    const { envelope, jurisdiction } = signature as {
      envelope?: OciEnvelopeReport;
      jurisdiction?: JurisdictionReport;
    };
    const rows = table([
      ["Image", envelope?.digest],
      [
        "Envelope",
        envelope && [envelope.annotation, envelope.level, envelope.mode].filter(Boolean).join(", "),
      ],
      ...(jurisdiction ? findingRows(jurisdiction) : []),
    ]);
    const title = signatures.length > 1 ? `Profile of signature ${index + 1}` : "Profile";
    return rows.length > 0 ? ["", styled("strong", title), ...rows] : [];
  });
}

function sourceRow(source: TrustSourceStatus): [string, string] {
  const { jurisdiction, territory, state, certificates, sequence, checkedAt, problem } = source;
  const facts = [
    state,
    certificates > 0 && `${certificates} certificate${certificates === 1 ? "" : "s"}`,
    sequence !== null && `sequence ${sequence}`,
    checkedAt && `read ${shownTime(checkedAt)}`,
  ];
  const name = territory && territory !== "EU" ? `${jurisdiction} ${territory}` : jurisdiction;
  return [name, facts.filter(Boolean).join(", ") + (problem ? `. ${problem}` : "")];
}

const printStatus = (flags: Flags, status: { sources: readonly TrustSourceStatus[] }) =>
  print(flags, status, () => table(status.sources.map(sourceRow), ""));

async function update(flags: Flags): Promise<void> {
  exitOnInterrupt();
  // A path on the command line is relative to this folder, not to the config's.
  const from =
    flags.from === undefined || /^https?:\/\//i.test(flags.from) ? flags.from : resolve(flags.from);
  const loaded = withoutSlots(await requiredConfig(flags));
  printStatus(
    flags,
    await withInstance(loaded, (sw) =>
      sw.trust.update({ jurisdiction: flags.jurisdiction, sha256: flags.sha256, from, actor: actor() }),
    ),
  );
}

async function status(flags: Flags): Promise<void> {
  printStatus(
    flags,
    await withInstance(withoutSlots(await requiredConfig(flags)), (sw) =>
      sw.trust.status({ jurisdiction: flags.jurisdiction }),
    ),
  );
}

export function addTrust(program: Command): void {
  const only = () => choice("--jurisdiction <jurisdiction>", "only this one", JURISDICTIONS);
  const trust = define(
    program,
    "trust",
    "Manage the jurisdictions' bundles and trusted lists",
    "trust status",
  );
  define(
    trust,
    "update",
    "Fetch and check the bundles and the EU's trusted lists",
    "trust update",
    "trust update --jurisdiction us --from aatl.csv",
  )
    .addOption(only())
    .option("--from <url-or-file>", "br or us: take the bundle from here")
    .option("--sha256 <hash>", "br or us: the hash that the bundle must have")
    .action(action(update));
  define(trust, "status", "Show what is cached, and how fresh it is", "trust status --jurisdiction eu")
    .addOption(only())
    .action(action(status));
}
