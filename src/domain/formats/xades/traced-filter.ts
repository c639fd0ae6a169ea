import { equalBytes } from "../../basics/bytes/bytes.ts";
import { type CanonicalizeOptions, canonicalBytes } from "../../encodings/xml/c14n.ts";
import { COMMENT, DECLARATION } from "../../encodings/xml/document.ts";
import { type NodeSet, nextOmitted } from "../../encodings/xml/node-set.ts";
import { algorithmOf, attempt, type Reference } from "./structure.ts";
import { C14N_BY_URI } from "./uris.ts";

/** The fullest form that shows nothing which one of the reference's canonicalizations has dropped. */
export function survivingForm({ transforms }: Reference): CanonicalizeOptions {
  const isExclusive = transforms.some((each) => C14N_BY_URI.get(algorithmOf(each))?.method === "exc-c14n");
  return { method: isExclusive ? "exc-c14n" : "c14n" };
}

function isWholeDocument(set: NodeSet): boolean {
  const { document } = set;
  for (let row = nextOmitted(set, 1); row < document.next(0); row = nextOmitted(set, row + 1))
    if (document.kind(row) !== COMMENT && document.kind(row) !== DECLARATION) return false;
  return !set.hasNamespace;
}

/**
 * A filter after a canonicalization runs on a copy (XML Signature §4.4.3.2), where it may select other nodes
 * than in the original. So its selection in the original counts only if it reads exactly as `kept`, which is
 * what goes on to the digest.
 */
export function traceFilter(
  kept: NodeSet,
  original: NodeSet,
  filter: (set: NodeSet) => NodeSet,
  reference: Reference,
): NodeSet | "unknown" {
  if (isWholeDocument(kept)) return original;
  const form = survivingForm(reference);
  const traced = attempt(() => filter(original));
  if (traced instanceof Error) return "unknown";
  return equalBytes(canonicalBytes(traced, form), canonicalBytes(kept, form)) ? traced : "unknown";
}
