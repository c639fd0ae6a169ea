import { seenBefore } from "../../../../basics/sets.ts";
import type { PdfDocument } from "../../../../encodings/pdf/document.ts";
import { identical, type PdfDict, PdfRef, type PdfValue } from "../../../../encodings/pdf/objects.ts";
import { type Comparison, INDEXES, isStructureElement } from "./comparison.ts";

const WIDEST_WRAPPER = 8;
const DEEPEST_WRAPPER = 3;

function kidsOf(document: PdfDocument, element: PdfDict): readonly PdfValue[] {
  const kids = element.get("K");
  const resolved = document.resolve(kids);
  return Array.isArray(resolved) ? resolved : resolved === null ? [] : [kids ?? null];
}

/** An element that only tags annotations, and has no text of its own (ISO 32000-2 §14.7.5.3). */
function tagsAnnotation(document: PdfDocument, value: PdfValue | undefined, depth = 0): boolean {
  const element = document.dict(value);
  if (!element || depth > DEEPEST_WRAPPER || element.has("ActualText")) return false;
  if (element.has("Obj") && !element.has("S") && !element.has("K")) return true;
  const kids = kidsOf(document, element);
  return (
    kids.length > 0 &&
    kids.length <= WIDEST_WRAPPER &&
    kids.every((kid) => tagsAnnotation(document, kid, depth + 1))
  );
}

/** A signer may name the role of its own tag, but not give a known tag another (§14.7.3). */
function keepsRoles(comparison: Comparison, old: PdfDict, now: PdfDict): boolean {
  const roles = comparison.after.dict(now.get("RoleMap"));
  const known = comparison.before.dict(old.get("RoleMap")) ?? [];
  return [...known].every(([tag, role]) => comparison.same(role, roles?.get(tag)));
}

/** Whether a tagged document's structure is the same apart from the tags of annotations and widgets. */
export function keepsStructure(comparison: Comparison, oldRoot: PdfValue, newRoot: PdfValue): boolean {
  const { before, after } = comparison;
  const pending: [PdfValue | undefined, PdfValue | undefined][] = [[oldRoot, newRoot]];
  const seen = new Set<string>();
  for (let pair = pending.pop(); pair; pair = pending.pop()) {
    const [had, has] = pair;
    if (had instanceof PdfRef && identical(had, has) && !comparison.touches(had.num)) continue;
    const [old, now] = [before.resolve(had), after.dict(has)];
    if (!isStructureElement(old) && had !== oldRoot) {
      if (comparison.same(had, has)) continue;
      return false;
    }
    if (!(old instanceof Map) || !now || comparison.differences(old, now, INDEXES).length > 0) return false;
    if (!keepsRoles(comparison, old, now)) return false;
    const links = [had, old.get("K")]
      .filter((link) => link instanceof PdfRef)
      .map(({ num }) => num)
      .join();
    if (links && seenBefore(seen, links)) continue;
    const [oldKids, newKids] = [kidsOf(before, old), kidsOf(after, now)];
    const kept = new Set(oldKids.map((kid) => (kid instanceof PdfRef ? kid.num : -1)));
    const still = new Set(newKids.map((kid) => (kid instanceof PdfRef ? kid.num : -1)));
    const isShared = (kid: PdfValue) => kid instanceof PdfRef && kept.has(kid.num) && still.has(kid.num);
    const left = oldKids.filter((kid) => isShared(kid) || !tagsAnnotation(before, kid));
    const right = newKids.filter((kid) => isShared(kid) || !tagsAnnotation(after, kid));
    if (left.length !== right.length) return false;
    for (const [i, kid] of left.entries()) pending.push([kid, right[i]]);
  }
  return true;
}
