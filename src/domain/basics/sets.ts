/** Notes the item as seen, and tells whether it had been seen before. */
export const seenBefore = <T>(seen: Set<T>, item: T): boolean => seen.size === seen.add(item).size;
