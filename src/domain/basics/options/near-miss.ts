import type { OptionTable } from "./table.ts";

const bare = (name: string) => name.toLowerCase().replace(/[^a-z0-9]/g, "");

/** Insertions, deletions, replacements and swaps of neighbours. */
function distance(a: string, b: string): number {
  let [older, last]: [number[], number[]] = [[], Array.from({ length: b.length + 1 }, (_, j) => j)];
  const at = (row: number[], j: number) => row[j] ?? Infinity;
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(older, j - 2) + 1 : Infinity;
      row[j] = Math.min(
        at(last, j) + 1,
        at(row, j - 1) + 1,
        at(last, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1),
        swap,
      );
    }
    [older, last] = [last, row];
  }
  return at(last, b.length);
}

/** Short words are close to each other by chance, so those must have the same letters. */
function isTypoOf(given: string, name: string): boolean {
  const longer = Math.max(given.length, name.length);
  if (Math.abs(given.length - name.length) > 2) return false;
  if (longer <= 3) return [...given].sort().join() === [...name].sort().join();
  return distance(given, name) <= (longer >= 8 ? 2 : 1) && Math.min(given.length, name.length) >= 3;
}

/** Every way to spell the table's options, each with the option's own name. */
function* spellingsOf(table: OptionTable, path = ""): Generator<[spelling: string, option: string]> {
  for (const [name, { flag, mistakenFor = [], type }] of Object.entries(table)) {
    const spellings = [...(path ? [] : [name]), ...mistakenFor, ...(flag?.match(/--[\w-]+/) ?? [])];
    for (const spelling of spellings) yield [bare(spelling), path + name];
    for (const one of type.kind === "either" ? type.of : [type])
      if (one.kind === "group") yield* spellingsOf(one.options, `${path}${name}.`);
  }
}

/** The option that `key` spells in another way: in another case, in snake_case, or as its flag. */
export function optionSpelledAs(key: string, table: OptionTable): string | undefined {
  return [...spellingsOf(table)].find(([spelling]) => spelling === bare(key))?.[1];
}

/** The option that `key` is a slip of the fingers for. */
export function optionMistypedAs(key: string, table: OptionTable): string | undefined {
  return [...spellingsOf(table)].find(
    ([spelling, option]) => !option.includes(".") && isTypoOf(bare(key), spelling),
  )?.[1];
}
