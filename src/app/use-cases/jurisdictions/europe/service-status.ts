import type { Path } from "../../../../domain/pki/path/build.ts";
import { named } from "../../../../domain/pki/path/validity.ts";
import type { Certificate } from "../../../../domain/pki/x509/certificate.ts";
import { periodAt, qualify } from "../../../../domain/rules/jurisdiction/qualification.ts";
import { lotlUnreachable } from "../../../../domain/rules/jurisdiction/refusals.ts";
import {
  isApprovedAuthority,
  type Listing,
  type ServiceIndex,
} from "../../../../domain/rules/jurisdiction/service-index.ts";
import {
  type CachedList,
  type CachedLists,
  freshnessOf,
} from "../../../../domain/rules/jurisdiction/trust-cache.ts";
import { speaksFor } from "../../../../domain/rules/jurisdiction/trusted-list.ts";

/** `qes` needs a fresh list, and `ades` bears a day of staleness. */
export function checkFreshness(list: CachedList | CachedLists, level: "ades" | "qes", now: Date): void {
  const state = list.edition && speaksFor(list.edition, now) ? freshnessOf(list, now) : "expired";
  if (state === "fresh" || (state === "stale" && level === "ades")) return;
  const name = "territory" in list ? `The trusted list of ${list.territory}` : "The EU list of trusted lists";
  const why = list.failure?.message ?? "It is past its next update, or was not fetched.";
  throw lotlUnreachable(`${name} is too old for ${level}: it was last read at ${list.checkedAt}. ${why}`, {
    level,
    reason: list.failure?.code,
  });
}

/** What the lists say, for one time, of the CA at which a path ends. */
export function serviceStatusOf(index: ServiceIndex, path: Path, at: Date) {
  const anchor = path.at(-1) as Certificate;
  const listings = index.listingsOf(anchor);
  const approved = listings.find((listing) => isApprovedAuthority(listing, at));
  const listing = approved ?? (listings[0] as Listing);
  const { edition, territory } = listing.list;
  const status =
    edition && speaksFor(edition, at) ? (periodAt(listing.service, at)?.status ?? "unlisted") : "unknown";
  const services = approved ? listings.map(({ service }) => service) : [];
  return {
    listing,
    status,
    qualification: qualify(path[0], services, at),
    problem: approved
      ? undefined
      : `The status of ${named(anchor)} in the trusted list of ${territory} is ${status} at ${at.toISOString()}.`,
  };
}
