import { fromBase64 } from "../../basics/bytes/encodings.ts";
import { hasCode } from "../../basics/errors/error.ts";
import type { NamedResponders } from "../../pki/revocation/ocsp-status.ts";
import { type Certificate, parseCertificate, uniqueCertificates } from "../../pki/x509/certificate.ts";
import { isApproved, isGranted, periodAt } from "./qualification.ts";
import type { CachedList } from "./trust-cache.ts";
import { type Service, type ServicePeriod, speaksFor } from "./trusted-list.ts";

export interface Listing {
  readonly list: CachedList;
  readonly service: Service;
  readonly certificate: Certificate;
}

/** One unreadable certificate in a list of thousands costs only its own entry. */
export function decodeCertificates(encoded: readonly string[]): Certificate[] {
  return encoded.flatMap((text) => {
    try {
      return parseCertificate(fromBase64(text) ?? new Uint8Array());
    } catch (error) {
      if (hasCode(error, "invalid_certificate", "malformed_der")) return [];
      throw error;
    }
  });
}

const isTsa = ({ type }: ServicePeriod) => type.startsWith("TSA");
const isCa = ({ type }: ServicePeriod) => type.startsWith("CA/") || type === "NationalRootCA-QC";
const isResponder = ({ type }: ServicePeriod) => type.startsWith("Certstatus/OCSP");
const certificatesOf = (listings: readonly Listing[]) =>
  uniqueCertificates(listings.map(({ certificate }) => certificate));

function periodOf({ list, service }: Listing, at: Date): ServicePeriod | undefined {
  return list.edition && speaksFor(list.edition, at) ? periodAt(service, at) : undefined;
}

export function isApprovedAuthority(listing: Listing, at: Date): boolean {
  const period = periodOf(listing, at);
  return period !== undefined && isCa(period) && isApproved(period, at);
}

const haveOneProvider = (a: Listing, b: Listing) =>
  a.list === b.list && a.service.provider !== "" && a.service.provider === b.service.provider;

/** A CA of qualified certificates needs a responder that is listed for those (TS 119 612 §5.5.1). */
function answersFor(responder: Listing, authority: Listing, at: Date): boolean {
  const period = periodOf(responder, at);
  if (!period || !isResponder(period) || !isApproved(period, at)) return false;
  return period.type.endsWith("QC") || !authority.service.periods.some(({ type }) => type.endsWith("QC"));
}

/** The services of all national lists, by certificate. */
export class ServiceIndex {
  /** Every CA that is or was listed. A path ends at the nearest one, and that one's status decides. */
  readonly authorities: readonly Certificate[];
  /** Every TSA that is or was listed. */
  readonly timestampers: readonly Certificate[];
  readonly #authorities: readonly Listing[];
  readonly #timestampers: readonly Listing[];
  readonly #responders: readonly Listing[];

  constructor(lists: readonly CachedList[]) {
    const listings = lists.flatMap((list) =>
      list.services.flatMap((service) =>
        decodeCertificates(service.certificates).map((certificate) => ({ list, service, certificate })),
      ),
    );
    this.#authorities = listings.filter(({ service }) => service.periods.some(isCa));
    this.#timestampers = listings.filter(({ service }) => service.periods.some(isTsa));
    this.#responders = listings.filter(({ service }) => service.periods.some(isResponder));
    this.authorities = certificatesOf(this.#authorities);
    this.timestampers = certificatesOf(this.#timestampers);
  }

  /** A service is its key and name: any certificate that has both stands for it (TS 119 612 §5.5.3). */
  listingsOf({ spkiSha256, subject }: Certificate): Listing[] {
    return this.#authorities.filter(
      ({ certificate }) => certificate.spkiSha256 === spkiSha256 && certificate.subject.key === subject.key,
    );
  }

  /** Those that the CA's own provider has listed. Where the CA has several entries, they must do for each. */
  readonly responders: NamedResponders = (issuer, times) => {
    const authorities = this.listingsOf(issuer);
    return certificatesOf(
      this.#responders.filter((responder) => {
        const own = authorities.filter((authority) => haveOneProvider(responder, authority));
        return (
          own.length > 0 &&
          own.every((authority) => times.every((at) => answersFor(responder, authority, at)))
        );
      }),
    );
  };

  /** The entries for a TSA's certificates, nearest first: its own entry overrules its issuer's. */
  timestampListings(path: readonly Certificate[]): Listing[] {
    const entries = path.map(({ spkiSha256 }) =>
      this.#timestampers.filter(({ certificate }) => certificate.spkiSha256 === spkiSha256),
    );
    return entries.find((found) => found.length > 0) ?? [];
  }
}

export function timestampApproval(listing: Listing, at: Date): "qualified" | "approved" | undefined {
  const period = periodOf(listing, at);
  if (!period || !isTsa(period) || !isApproved(period, at)) return undefined;
  return period.type === "TSA/QTST" && isGranted(period, at) ? "qualified" : "approved";
}
