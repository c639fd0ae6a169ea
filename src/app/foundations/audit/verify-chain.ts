import { equalBytes } from "../../../domain/basics/bytes/bytes.ts";
import { fromHex, toHex } from "../../../domain/basics/bytes/encodings.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { timestampSignature } from "../../../domain/formats/cms/parsed-signature.ts";
import { offeredEvidence } from "../../../domain/formats/common/offered-evidence.ts";
import { holdEvidence } from "../../../domain/pki/revocation/held.ts";
import { parseTimestampToken } from "../../../domain/pki/timestamp/token.ts";
import {
  brokenAt,
  type ChainEntry,
  type ChainHead,
  checkLink,
  GENESIS,
} from "../../../domain/rules/audit/chain.ts";
import { ANCHOR_EVENT, eventOf, mayBeAnchor, membersOf } from "../../../domain/rules/audit/events.ts";
import { type Abortable, throwIfAborted } from "../abort.ts";
import type { Settings } from "../settings.ts";
import type { Trust } from "../trust/trust.ts";

/**
 * What `audit.verify` takes.
 *
 * @example
 * await sw.audit.verify({ expectedHead: yesterday.hash });
 */
export interface AuditVerifyOptions extends Abortable {
  /** The hash, in hex, of an entry that was noted elsewhere. The log must still hold it. */
  readonly expectedHead?: string | undefined;
}

/**
 * An unbroken log.
 *
 * @example
 * const { entries, head } = await sw.audit.verify();
 */
export interface AuditVerification {
  readonly entries: number;
  readonly head: { readonly seq: number; readonly hash: string };
  readonly anchors: number;
  /** The newest anchor: the entries up to `seq` existed at `time`. It is `trusted` if the config has `tsa.anchors`. */
  readonly lastAnchor: { readonly seq: number; readonly time: string; readonly trusted: boolean } | null;
}

interface AnchorClaim extends ChainHead {
  readonly at: number;
  readonly time: Date;
}

type Checking = Settings<"crypto" | "limits" | "formatContext"> & { readonly trust: Trust };

/** The TSA is judged at the token's own time: a log outlives many TSA certificates. */
async function readAnchor(parts: Checking, entry: ChainEntry): Promise<AnchorClaim | undefined> {
  const members = membersOf(entry.payload, parts.limits);
  if (eventOf(members) !== ANCHOR_EVENT) return undefined;
  const [seq, der] = [members.get("seq"), members.get("token")];
  if (typeof seq !== "number" || seq >= entry.seq || !(der instanceof Uint8Array)) {
    throw brokenAt("anchor_invalid", entry.seq, "its anchor is incomplete");
  }
  try {
    const token = parseTimestampToken(der, parts.limits);
    const { judge } = parts.trust.tsa;
    const held = holdEvidence(
      offeredEvidence(timestampSignature(token, undefined, parts.formatContext)),
      parts.limits,
    );
    await (judge.anchors.length > 0
      ? judge.checkAuthority(token, held, token.time, undefined)
      : judge.authorityOf(token));
    return { at: entry.seq, seq, hash: token.imprint, time: token.time };
  } catch (error) {
    if (!(error instanceof SealwrightError)) throw error;
    throw brokenAt("anchor_invalid", entry.seq, `its timestamp does not pass (${error.code})`);
  }
}

function checkAnchor(claim: AnchorClaim, anchored: ChainHead | undefined): void {
  if (!anchored || !equalBytes(claim.hash, anchored.hash)) {
    throw brokenAt(
      "anchor_invalid",
      claim.at,
      `its timestamp is not over entry ${claim.seq}, so the log was rewritten`,
    );
  }
}

type Pages = () => AsyncIterable<readonly ChainEntry[]>;

/** Other writers can append while the TSA answers. Such anchors take a second pass, so that no hashes need keeping. */
async function checkDistantAnchors(claims: readonly AnchorClaim[], pages: Pages): Promise<void> {
  if (claims.length === 0) return;
  const wanted = new Map<number, ChainHead | undefined>(claims.map(({ seq }) => [seq, undefined]));
  for await (const page of pages()) {
    for (const { seq, hash } of page)
      if (wanted.has(seq)) wanted.set(seq, { seq, hash: new Uint8Array(hash) });
  }
  for (const claim of claims) checkAnchor(claim, wanted.get(claim.seq));
}

function expectedHash({ expectedHead }: AuditVerifyOptions): Uint8Array | undefined {
  const hash = expectedHead === undefined ? undefined : fromHex(String(expectedHead));
  if (expectedHead === undefined || hash?.length === 32) return hash;
  throw new SealwrightError("invalid_argument", "The expected head is an entry's hash: 64 hex digits.");
}

export async function verifyChain(
  parts: Checking,
  pages: Pages,
  options: AuditVerifyOptions,
): Promise<AuditVerification> {
  let awaited = expectedHash(options);
  let head = GENESIS;
  let anchors = 0;
  let last: AnchorClaim | undefined;
  const distant: AnchorClaim[] = [];
  for await (const page of pages()) {
    throwIfAborted(options.signal);
    for (const entry of page) {
      checkLink(head, entry, parts.crypto);
      const claim = mayBeAnchor(entry.payload) ? await readAnchor(parts, entry) : undefined;
      if (claim?.seq === head.seq) checkAnchor(claim, head);
      else if (claim) distant.push(claim);
      if (claim) [anchors, last] = [anchors + 1, claim];
      if (awaited && equalBytes(awaited, entry.hash)) awaited = undefined;
      head = entry;
    }
  }
  if (head.seq === 0)
    throw new SealwrightError("empty_chain", "The audit log has no entries. Check that it is the right one.");
  await checkDistantAnchors(distant, pages);
  if (awaited) {
    const message = `The audit log ends at seq ${head.seq} without the expected head: its tail was cut or rewritten. Compare it with a backup.`;
    throw new SealwrightError("head_mismatch", message, { seq: head.seq });
  }
  const trusted = parts.trust.tsa.judge.anchors.length > 0;
  const lastAnchor = last ? { seq: last.seq, time: last.time.toISOString(), trusted } : null;
  return { entries: head.seq, head: { seq: head.seq, hash: toHex(head.hash) }, anchors, lastAnchor };
}
