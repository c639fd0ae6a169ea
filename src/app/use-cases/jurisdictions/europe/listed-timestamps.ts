import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { HashName } from "../../../../domain/basics/hashes.ts";
import { timestampSignature } from "../../../../domain/formats/cms/parsed-signature.ts";
import { offeredEvidence } from "../../../../domain/formats/common/offered-evidence.ts";
import { named } from "../../../../domain/pki/path/validity.ts";
import { type HeldEvidence, holdEvidence } from "../../../../domain/pki/revocation/held.ts";
import type { TimestampToken } from "../../../../domain/pki/timestamp/token.ts";
import type { Certificate } from "../../../../domain/pki/x509/certificate.ts";
import { violation } from "../../../../domain/rules/jurisdiction/refusals.ts";
import {
  type Listing,
  type ServiceIndex,
  timestampApproval,
} from "../../../../domain/rules/jurisdiction/service-index.ts";
import type { TrustChecking } from "../../../foundations/settings.ts";
import type { RevocationPlan } from "../../../foundations/trust/path-checker.ts";
import { TimestampClient } from "../../../foundations/trust/timestamp-client.ts";
import { TimestampJudge } from "../../../foundations/trust/timestamp-judge.ts";
import type { Trust } from "../../../foundations/trust/trust.ts";
import type { Parts } from "../../parts.ts";
import { ProfilePaths, type ProfileTsa } from "../profile-trust.ts";
import type { TrustedLists } from "./list-store.ts";
import { checkFreshness } from "./service-status.ts";

type Needs = Parts<TrustChecking | "trust">;

/** The lists' entries for the TSA that signed a token, or for its issuer. */
async function listingsOf(
  parts: Parts<"limits" | "formatContext">,
  trust: Trust,
  index: ServiceIndex,
  token: TimestampToken,
): Promise<Listing[]> {
  try {
    const held = holdEvidence(
      offeredEvidence(timestampSignature(token, undefined, parts.formatContext)),
      parts.limits,
    );
    const leaf = await trust.tsa.judge.authorityOf(token, [...held.certificates, ...index.timestampers]);
    const own = index.timestampListings([leaf]);
    if (own.length > 0) return own;
    const question = { leaf, anchors: index.timestampers, held, at: token.time, revocation: undefined };
    return index.timestampListings((await trust.paths.check(question)).path);
  } catch (error) {
    if (error instanceof SealwrightError) return [];
    throw error;
  }
}

export const qualifiedListing = async (
  parts: Parts<"limits" | "formatContext">,
  trust: Trust,
  index: ServiceIndex,
  token: TimestampToken,
) =>
  (await listingsOf(parts, trust, index, token)).find(
    (one) => timestampApproval(one, token.time) === "qualified",
  );

/** Believes the config's TSAs, and those that a list approved when they made the token. */
export class ListedTimestampJudge extends TimestampJudge {
  readonly #parts: Needs;
  readonly #index: ServiceIndex;
  readonly #configured: readonly Certificate[];

  constructor(parts: Needs, { anchors }: ProfileTsa, index: ServiceIndex) {
    const paths = new ProfilePaths(parts, { anchors: [], responders: index.responders });
    super(parts, paths, [...anchors, ...index.timestampers]);
    this.#parts = parts;
    this.#index = index;
    this.#configured = anchors;
  }

  override async checkAuthority(
    token: TimestampToken,
    held: HeldEvidence,
    at: Date,
    plan: RevocationPlan | undefined,
  ) {
    const listings = await listingsOf(this.#parts, this.#parts.trust, this.#index, token);
    const approved = listings.flatMap((one) => (timestampApproval(one, token.time) ? one.certificate : []));
    return super.checkAuthority(token, held, at, plan, [...this.#configured, ...approved]);
  }
}

/** The lists under which the TSA has been seen to be qualified. */
const probed = new WeakSet<TrustedLists>();

/** Lets through only tokens from a qualified TSA. */
export class QualifiedTimestampClient extends TimestampClient {
  readonly #parts: Needs;
  readonly #trust: Trust;
  readonly #lists: TrustedLists;

  constructor(parts: Needs, trust: Trust, { config }: ProfileTsa, lists: TrustedLists) {
    super(parts, trust.tsa.judge, config);
    this.#trust = trust;
    this.#parts = parts;
    this.#lists = lists;
  }

  override async timestamp(
    digest: Uint8Array,
    signal?: AbortSignal,
    hash?: HashName,
  ): Promise<TimestampToken> {
    const token = await super.timestamp(digest, signal, hash);
    const listing = await qualifiedListing(this.#parts, this.#trust, this.#lists.index, token);
    if (!listing) {
      throw violation(
        "eu.qualified_tsa",
        `The TSA ${named(await this.judge.authorityOf(token))} is not a qualified one in the trusted lists. Set jurisdictions.eu.tsa to one that is.`,
      );
    }
    checkFreshness(listing.list, "qes", this.#parts.now());
    return token;
  }

  /** Only a token shows who a TSA is. One is spent for each refresh, so that a refusal comes before the key is used. */
  async probe(signal: AbortSignal | undefined): Promise<void> {
    if (probed.has(this.#lists)) return;
    const { crypto } = this.#parts;
    await this.timestamp(crypto.digest(this.hash, crypto.random(32)), signal);
    probed.add(this.#lists);
  }
}
