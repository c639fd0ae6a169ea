import { hasCode, SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { Jurisdiction } from "../../../domain/basics/jurisdictions.ts";
import type { Path } from "../../../domain/pki/path/build.ts";
import { named } from "../../../domain/pki/path/validity.ts";
import { brazilHolder, checkCertificateType } from "../../../domain/rules/jurisdiction/brazil-certificate.ts";
import { violation } from "../../../domain/rules/jurisdiction/refusals.ts";
import { checkSignerUsage } from "../../../domain/rules/policy/allowlist.ts";
import type { Core } from "../../core.ts";
import type { AuditFacts } from "../../foundations/audit/audit-log.ts";
import { checkFreshness, standingOf } from "./eu-standing.ts";
import type { TrustedLists } from "./list-store.ts";
import { QualifiedTimestampClient } from "./listed-timestamps.ts";
import { type ProfileTrust, signingCore } from "./profile-core.ts";
import { storesOf } from "./stores.ts";

// Whether a key may sign under a profile. All of it runs before the key is used.

export interface Candidate {
  readonly chain: Path;
  readonly inSoftware: boolean;
  readonly signal: AbortSignal | undefined;
}

export interface Admitted {
  /** With the profile's anchors and TSA. */
  readonly core: Core;
  /** The key's chain, completed from the profile's certificates. */
  readonly chain: Path;
  readonly facts: AuditFacts;
}

const TRUST_NAMES = {
  br: "the ICP-Brasil bundle",
  eu: "a CA in the EU trusted lists",
  us: "the AATL snapshot",
};

async function pathTo(core: Core, jurisdiction: Jurisdiction, trust: ProfileTrust, chain: Path, note = "") {
  const [leaf, ...issuers] = chain;
  const held = { certificates: [...issuers, ...(trust.intermediates ?? [])], crls: [], responses: [] };
  const question = { leaf, anchors: trust.anchors, held, at: core.now(), revocation: undefined };
  try {
    checkSignerUsage(leaf);
    return { question, path: (await core.paths.check(question)).path };
  } catch (error) {
    if (!(error instanceof SealwrightError)) throw error;
    const message = `${named(leaf)} has no valid chain to ${TRUST_NAMES[jurisdiction]}. ${error.message}${note}`;
    throw violation(`${jurisdiction}.chain`, message, error);
  }
}

type Found = Awaited<ReturnType<typeof pathTo>>;

async function checkNotRevoked(
  core: Core,
  jurisdiction: Jurisdiction,
  { question, path }: Found,
): Promise<void> {
  const { revocation: online = ["ocsp", "crl"] } = core.config.jurisdictions?.[jurisdiction] ?? {};
  if (online.length === 0) return;
  try {
    await core.paths.check({ ...question, anchors: path.slice(-1), revocation: { online } });
  } catch (error) {
    if (!hasCode(error, "cert_revoked", "revocation_unknown")) throw error;
    throw violation(`${jurisdiction}.revocation`, error.message, error);
  }
}

const longer = (given: Path, found: Path) => (found.length > given.length ? found : given);

export async function admitToBundle(
  core: Core,
  jurisdiction: "br" | "us",
  candidate: Candidate,
): Promise<Admitted> {
  const { chain, inSoftware } = candidate;
  const bundle = await storesOf(core)[jurisdiction].required();
  const found = await pathTo(core, jurisdiction, bundle, chain);
  if (jurisdiction === "br") checkCertificateType(chain[0], inSoftware);
  await checkNotRevoked(core, jurisdiction, found);
  return {
    core: signingCore(core, jurisdiction, bundle),
    chain: longer(chain, found.path),
    facts: {
      anchorSha256: found.path.at(-1)?.sha256,
      bundleSha256: bundle.fetched?.sha256,
      certificateType: (jurisdiction === "br" && brazilHolder(chain[0]).certificateType) || undefined,
    },
  };
}

function checkQualified({ qualified, qscd }: { qualified: boolean; qscd: boolean }, [leaf]: Path): void {
  if (qscd) return;
  const [rule, problem] = qualified
    ? ["eu.qscd", "is qualified, but neither it nor the trusted list says that its key is in a QSCD"]
    : [
        "eu.qualified_certificate",
        "is not a qualified certificate for signatures or seals, by the trusted list",
      ];
  throw violation(rule, `${named(leaf)} ${problem}. Sign with one that is, or at level ades.`);
}

async function admitUnder(core: Core, lists: TrustedLists, level: "ades" | "qes", candidate: Candidate) {
  const now = core.now();
  const unread = lists.lists.flatMap(({ checkedAt, territory }) => (checkedAt ? [] : territory));
  const note = unread.length > 0 ? ` These lists could not be read: ${unread.join(", ")}.` : "";
  const found = await pathTo(core, "eu", { anchors: lists.index.authorities }, candidate.chain, note);
  const { listing, problem, qualification } = standingOf(lists.index, found.path, now);
  checkFreshness(listing.list, level, now);
  if (problem)
    throw violation("eu.service_status", `${problem} Sign with a certificate from an approved service.`);
  if (level === "qes") checkQualified(qualification, found.path);
  await checkNotRevoked(core, "eu", found);
  const signing = signingCore(core, "eu", { anchors: found.path.slice(-1) });
  const qualifiedTsa = level === "qes" ? new QualifiedTimestampClient(signing, lists) : undefined;
  await qualifiedTsa?.probe(candidate.signal);
  const { list, service } = listing;
  const facts = {
    anchorSha256: found.path.at(-1)?.sha256,
    lotlSequence: lists.listOfLists.edition.sequence,
    trustedList: {
      territory: list.territory,
      sequence: list.edition?.sequence ?? null,
      checkedAt: list.checkedAt,
    },
    service: service.name,
    qualified: qualification.qualified,
    qscd: qualification.qscd,
  };
  return {
    core: { ...signing, tsa: qualifiedTsa ?? signing.tsa },
    chain: longer(candidate.chain, found.path),
    facts,
  };
}

export async function admitToLists(
  core: Core,
  level: "ades" | "qes",
  candidate: Candidate,
): Promise<Admitted> {
  if (level === "qes" && candidate.inSoftware) {
    throw violation(
      "eu.software_slot",
      "A qualified signature needs a key in a QSCD, and this one is in a software slot. Sign with the device's slot, or at level ades.",
    );
  }
  const store = storesOf(core).eu;
  const lists = await store.current();
  checkFreshness(lists.listOfLists, level, core.now());
  try {
    return await admitUnder(core, lists, level, candidate);
  } catch (error) {
    // A national list is asked for again only when its failure may be what stands in the way.
    const mended = hasCode(error, "lotl_unreachable", "profile_violation") && (await store.mended(lists));
    if (!mended) throw error;
    return admitUnder(core, mended, level, candidate);
  }
}
