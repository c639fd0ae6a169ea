import { concat, equalBytes, fromUtf8 } from "../../basics/bytes/bytes.ts";
import type { Limits } from "../../basics/limits.ts";
import { decodeCanonical } from "./decode.ts";
import { encodeCanonical } from "./encode.ts";
import { type Term, TermTag } from "./term.ts";

/** Sealwright's own entries are maps whose `event` starts with this. Applications may not write such an entry. */
export const OWN_EVENT_PREFIX = "sealwright.";
export const ANCHOR_EVENT = `${OWN_EVENT_PREFIX}anchor`;

const ANCHOR_MARK = concat([encodeCanonical("event"), encodeCanonical(ANCHOR_EVENT)]);

/** A decoded map's members, by their text keys. */
export function membersOf(payload: Uint8Array, limits: Limits): Map<string, Term> {
  const term = payload[0] === TermTag.map ? (decodeCanonical(payload, { limits }) as Map<Term, Term>) : [];
  return new Map(
    [...term].flatMap(([key, value]) => (key instanceof Uint8Array ? [[fromUtf8(key), value] as const] : [])),
  );
}

export function eventOf(members: ReadonlyMap<string, Term>): string | undefined {
  const event = members.get("event");
  return event instanceof Uint8Array ? fromUtf8(event) : undefined;
}

/** A quick look that spares decoding the many entries that are no anchor. */
export function mayBeAnchor(payload: Uint8Array): boolean {
  const last = ANCHOR_MARK.length - 1;
  for (
    let at = payload.indexOf(ANCHOR_EVENT.length, 14);
    at >= 0;
    at = payload.indexOf(ANCHOR_EVENT.length, at + 1)
  ) {
    const end = at + ANCHOR_EVENT.length;
    if (equalBytes(payload.subarray(end - last, end + 1), ANCHOR_MARK)) return true;
  }
  return false;
}
