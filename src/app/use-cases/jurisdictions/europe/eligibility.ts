import { hasCode } from "../../../../domain/basics/errors/error.ts";
import type { Path } from "../../../../domain/pki/path/build.ts";
import { named } from "../../../../domain/pki/path/validity.ts";
import { violation } from "../../../../domain/rules/jurisdiction/refusals.ts";
import type { TrustChecking } from "../../../foundations/settings.ts";
import type { Parts } from "../../parts.ts";
import type { Candidate, Eligible } from "../eligibility.ts";
import { checkNotRevoked, longer, pathTo } from "../eligibility.ts";
import type { ProfileTsa } from "../profile-trust.ts";
import { signingTrust } from "../profile-trust.ts";
import type { ListStore, TrustedLists } from "./list-store.ts";
import { QualifiedTimestampClient } from "./listed-timestamps.ts";
import { checkFreshness, serviceStatusOf } from "./service-status.ts";

type Needs = Parts<TrustChecking | "trust">;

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

async function eligibleUnder(
  parts: Needs,
  tsa: ProfileTsa,
  lists: TrustedLists,
  level: "ades" | "qes",
  candidate: Candidate,
) {
  const now = parts.now();
  const unread = lists.lists.flatMap(({ checkedAt, territory }) => (checkedAt ? [] : territory));
  const note = unread.length > 0 ? ` These lists could not be read: ${unread.join(", ")}.` : "";
  const { authorities, responders } = lists.index;
  const found = await pathTo(parts, "eu", { anchors: authorities, responders }, candidate.chain, note);
  const { listing, problem, qualification } = serviceStatusOf(lists.index, found.path, now);
  checkFreshness(listing.list, level, now);
  if (problem)
    throw violation("eu.service_status", `${problem} Sign with a certificate from an approved service.`);
  if (level === "qes") checkQualified(qualification, found.path);
  await checkNotRevoked(parts, "eu", found);
  const signing = signingTrust(parts, tsa, { anchors: found.path.slice(-1), responders });
  const qualifiedTsa = level === "qes" ? new QualifiedTimestampClient(parts, signing, tsa, lists) : undefined;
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
    trust: { ...signing, tsa: qualifiedTsa ?? signing.tsa },
    chain: longer(candidate.chain, found.path),
    facts,
  };
}

export async function eligibleByLists(
  parts: Needs,
  tsa: ProfileTsa,
  store: ListStore,
  level: "ades" | "qes",
  candidate: Candidate,
): Promise<Eligible> {
  if (level === "qes" && candidate.inSoftware) {
    throw violation(
      "eu.software_slot",
      "A qualified signature needs a key in a QSCD, and this one is in a software slot. Sign with the device's slot, or at level ades.",
    );
  }
  const lists = await store.current();
  checkFreshness(lists.listOfLists, level, parts.now());
  try {
    return await eligibleUnder(parts, tsa, lists, level, candidate);
  } catch (error) {
    // A national list is asked for again only when its failure may be what stands in the way.
    const mended = hasCode(error, "lotl_unreachable", "profile_violation") && (await store.mended(lists));
    if (!mended) throw error;
    return eligibleUnder(parts, tsa, mended, level, candidate);
  }
}
