import { seenBefore } from "../../../../basics/sets.ts";
import { identical, PdfRef, type PdfValue } from "../../../../encodings/pdf/objects.ts";
import { isSound } from "../signed-objects.ts";
import type { Comparison } from "./comparison.ts";
import type { Key } from "./skeleton.ts";

export interface Item {
  readonly key: Key;
  readonly item: PdfValue;
  /** The item as it was; undefined for a new one. */
  readonly was?: PdfValue | undefined;
}

/** What became of a list of fields or annotations. */
export interface ListChanges {
  /** Those that stayed, and were touched or are written inline. */
  readonly kept: readonly Item[];
  readonly added: readonly Item[];
  readonly removed: readonly Item[];
  readonly isReordered: boolean;
  /** Viewers would not all find the same new items: one is no dictionary, is there twice or is named wrongly. */
  readonly isUnclear: boolean;
}

function keyed(items: readonly PdfValue[]): Item[] {
  let inline = 0;
  return items.map((item) => ({ item, key: item instanceof PdfRef ? item.num : `inline ${inline++}` }));
}

export function listChanges(
  comparison: Comparison,
  old: PdfValue | undefined,
  now: PdfValue | undefined,
): ListChanges {
  const { before, after } = comparison;
  const [had, has] = [before.array(old), after.array(now)];
  const isFirm = (item: PdfValue) =>
    (item instanceof PdfRef ? isSound(after, item) : true) && after.dict(item) !== undefined;
  const isKeptList =
    identical(old, now) &&
    (!(old instanceof PdfRef) || before.refTo(old.num).gen === after.refTo(old.num).gen);
  const isFirmList =
    isKeptList ||
    ((!(old instanceof PdfRef) || isSound(before, old) || had.length === 0) &&
      (now instanceof PdfRef
        ? isSound(after, now) && Array.isArray(after.object(now.num))
        : now === undefined || Array.isArray(now)));
  const needsJudging = (item: PdfValue) =>
    item instanceof PdfRef ? comparison.touches(item.num) : item instanceof Map;
  const keepsGeneration = ({ item }: Item) =>
    !(item instanceof PdfRef) || before.refTo(item.num).gen === after.refTo(item.num).gen;

  // Nearly always the list has only grown, and that is seen without an index.
  if (had.every((item, i) => item instanceof PdfRef && identical(item, has[i]))) {
    const kept = keyed(had.filter(needsJudging)).map((one) => ({ ...one, was: one.item }));
    const added = keyed(has.slice(had.length));
    const seen = new Set<Key>();
    const isRepeat = ({ key }: Item) => seenBefore(seen, key);
    const numbers = new Set(added.map(({ key }) => key));
    const repeats =
      added.some(isRepeat) || (added.length > 0 && had.some((item) => numbers.has((item as PdfRef).num)));
    const isUnclear =
      !isFirmList || repeats || !added.every(({ item }) => isFirm(item)) || !kept.every(keepsGeneration);
    return { kept, added, removed: [], isReordered: false, isUnclear };
  }

  // Writers drop the items that lead nowhere, or write null for them.
  const [olds, news] = [
    keyed(had.filter((item) => before.resolve(item) !== null)),
    keyed(has.filter((item) => after.resolve(item) !== null)),
  ];
  const was = new Map(olds.map(({ key, item }) => [key, item]));
  const still = new Set(news.map(({ key }) => key));
  const stayed = news.filter(({ key }) => was.has(key)).map((one) => ({ ...one, was: was.get(one.key) }));
  const added = news.filter(({ key }) => !was.has(key));
  const order = olds.filter(({ key }) => still.has(key));
  const isSameItem = (one: Item) =>
    (one.item instanceof Map ? one.was instanceof Map : identical(one.item, one.was)) && keepsGeneration(one);
  const repeats = stayed.length !== order.length || new Set(added.map(({ key }) => key)).size < added.length;
  return {
    kept: stayed.filter(({ item }) => needsJudging(item)),
    added,
    removed: olds.filter(({ key }) => !still.has(key)),
    isReordered: order.some(({ key }, i) => key !== stayed[i]?.key),
    isUnclear:
      !isFirmList || repeats || !added.every(({ item }) => isFirm(item)) || !stayed.every(isSameItem),
  };
}
