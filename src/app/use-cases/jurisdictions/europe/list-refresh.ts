import { toHex } from "../../../../domain/basics/bytes/encodings.ts";
import { hasCode, SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { Certificate } from "../../../../domain/pki/x509/certificate.ts";
import { invalidList } from "../../../../domain/rules/jurisdiction/refusals.ts";
import { decodeCertificates } from "../../../../domain/rules/jurisdiction/service-index.ts";
import type {
  CachedList,
  CachedLists,
  Freshness,
} from "../../../../domain/rules/jurisdiction/trust-cache.ts";
import {
  type Edition,
  readServices,
  type Scheme,
  speaksFor,
} from "../../../../domain/rules/jurisdiction/trusted-list.ts";
import type { TrustChecking } from "../../../foundations/settings.ts";
import type { Parts } from "../../parts.ts";
import { claimedScheme, verifyList } from "./signed-list.ts";

type Needs = Parts<TrustChecking | "trust" | "policy">;

const MAX_PIVOTS = 64;
const DOWNLOADS_AT_ONCE = 8;

export interface ListOrigin {
  readonly url: string;
  readonly pins: readonly Certificate[];
}

export const fingerprints = ({ pins }: ListOrigin): string[] => pins.map(({ sha256 }) => sha256).sort();

const download = async (parts: Parts<"platform">, url: string) =>
  (await parts.platform.trustLists()).download(url);
const editionOf = ({ sequence, issued, nextUpdate }: Edition): Edition => ({ sequence, issued, nextUpdate });
const passed = (parts: Parts<"now">): Freshness => ({ checkedAt: parts.now().toISOString(), failure: null });

export function failed<Kept extends Freshness>(parts: Parts<"now">, kept: Kept, error: unknown): Kept {
  if (!(error instanceof SealwrightError)) throw error;
  const since = kept.failure?.since ?? parts.now().toISOString();
  return { ...kept, failure: { since, code: error.code, message: error.message } };
}

function refuseRollback({ sequence }: Edition, seen: Edition | null | undefined): void {
  if (!seen || sequence >= seen.sequence) return;
  const message = `The list has sequence number ${sequence}, but ${seen.sequence} was seen before. Bring its mirror up to date.`;
  throw new SealwrightError("trust_list_rollback", message, { sequence, seen: seen.sequence });
}

/**
 * TS 119 615 §4.1: each pivot is signed by a certificate that the one before it announces. One that
 * these signers did not sign is from before their time, and is passed over.
 */
async function signersAfterPivots(
  parts: Needs,
  urls: readonly string[],
  known: readonly Certificate[],
  after: number,
) {
  let [signers, sequence] = [known, after];
  for (const url of urls.slice(-MAX_PIVOTS)) {
    try {
      const { scheme } = await verifyList(parts, await download(parts, url), signers);
      if (scheme.isListOfLists && scheme.sequence > sequence)
        [signers, sequence] = [decodeCertificates(scheme.ownSigners), scheme.sequence];
    } catch (error) {
      if (!hasCode(error, "trust_list_invalid")) throw error;
    }
  }
  return { signers, sequence };
}

async function authenticate(
  parts: Needs,
  bytes: Uint8Array,
  origin: ListOrigin,
  kept?: CachedLists,
): Promise<Scheme> {
  const known = kept?.signers.length ? decodeCertificates(kept.signers) : origin.pins;
  try {
    return (await verifyList(parts, bytes, known)).scheme;
  } catch (error) {
    if (!hasCode(error, "trust_list_invalid") || error.details.reason !== "unknown_signer") throw error;
  }
  // Nothing vouches for these addresses yet, so only the list's own host is asked.
  const home = `${new URL(origin.url).origin}/`;
  const pivots = claimedScheme(parts, bytes).pivots.filter((url) => url.startsWith(home));
  const { signers, sequence } = await signersAfterPivots(parts, pivots, known, kept?.edition.sequence ?? -1);
  const { scheme } = await verifyList(parts, bytes, signers);
  refuseRollback(scheme, { ...scheme, sequence });
  return scheme;
}

const NEVER_READ = { checkedAt: null, failure: null, edition: null, services: [] };

/** The list of lists, with each national list as it was kept. */
export async function refreshListOfLists(
  parts: Needs,
  origin: ListOrigin,
  stored?: CachedLists,
): Promise<CachedLists> {
  const bytes = await download(parts, origin.url);
  const sha256 = toHex(parts.crypto.digest("sha256", bytes));
  const pins = fingerprints(origin);
  // New pins or a new address void the trust in what was kept, but not the memory of its sequence numbers.
  const earlier = stored?.url === origin.url ? stored : undefined;
  const kept = earlier?.pins.join() === pins.join() ? earlier : undefined;
  refuseRollback(claimedScheme(parts, bytes), earlier?.edition);
  // A pivot may retire the very key that signed it, so the same file is not judged twice.
  const scheme =
    kept?.sha256 === sha256 ? claimedScheme(parts, bytes) : await authenticate(parts, bytes, origin, kept);
  if (!scheme.isListOfLists)
    throw invalidList("The file is not a list of lists. Check jurisdictions.eu.lotlUrl.");
  if (!speaksFor(scheme, parts.now()))
    throw invalidList(
      `The list expired on ${scheme.nextUpdate ?? scheme.issued}. Check its mirror, and the clock.`,
    );
  const lists = scheme.pointers.map((pointer): CachedList => {
    const before = earlier?.lists.find(({ territory }) => territory === pointer.territory);
    return { ...NEVER_READ, ...(kept ? before : { edition: before?.edition ?? null }), ...pointer };
  });
  const { url } = origin;
  return {
    version: 1,
    url,
    pins,
    ...passed(parts),
    edition: editionOf(scheme),
    sha256,
    signers: scheme.ownSigners,
    lists,
  };
}

async function readNational(parts: Needs, kept: CachedList): Promise<CachedList> {
  const bytes = await download(parts, kept.url);
  const { scheme, root } = await verifyList(parts, bytes, decodeCertificates(kept.signers));
  if (scheme.isListOfLists || scheme.territory !== kept.territory)
    throw invalidList(`The file is not the list of ${kept.territory}. Check its mirror.`);
  refuseRollback(scheme, kept.edition);
  return { ...kept, ...passed(parts), edition: editionOf(scheme), services: readServices(root) };
}

/** A list that fails keeps what it had, and costs the others nothing. */
export async function refreshNationalLists(
  parts: Needs,
  stored: CachedLists,
  wanted: (list: CachedList) => boolean,
): Promise<CachedLists> {
  const lists = [...stored.lists];
  const queue = stored.lists.entries();
  async function work(): Promise<void> {
    for (const [index, list] of queue) {
      if (wanted(list))
        lists[index] = await readNational(parts, list).catch((error) => failed(parts, list, error));
    }
  }
  await Promise.all(Array.from({ length: DOWNLOADS_AT_ONCE }, work));
  return { ...stored, lists };
}
