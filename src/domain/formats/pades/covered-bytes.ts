import { type ByteSource, sliceSource } from "../../basics/bytes/source.ts";
import { absorb, type Hasher, type Hashing, type HashName, resumable } from "../../basics/hashes.ts";
import { type Coverage, coveredBytes, type SignedField } from "./locate.ts";

/**
 * What each of a file's signatures covers. Every range starts with the file, so one pass keeps the state of
 * the hash at each gap, and a signature goes on from its own.
 */
export function sharedCoverage(source: ByteSource, fields: readonly SignedField[], hashing: Hashing) {
  const gaps = fields.flatMap(({ coverage }) => coverage?.gapStart ?? []).sort((a, b) => a - b);
  const passes = new Map<HashName, Promise<Hasher | undefined>[]>();

  async function advance(state: Hasher | undefined, from: number, to: number) {
    const copy = state?.copy?.();
    return copy && absorb(copy, [sliceSource(source, from, to)]);
  }

  function stateAt(hash: HashName, gapStart: number): Promise<Hasher | undefined> | undefined {
    const states = passes.get(hash) ?? [];
    passes.set(hash, states);
    const wanted = gaps.indexOf(gapStart);
    for (let index = states.length; index <= wanted; index++) {
      const before = states[index - 1] ?? Promise.resolve(hashing.hasher(hash));
      states.push(before.then((state) => advance(state, gaps[index - 1] ?? 0, gaps[index] as number)));
    }
    return states[wanted];
  }

  return (coverage: Coverage): ByteSource => {
    const covered = coveredBytes(source, coverage);
    if (gaps.length < 2) return covered;
    const { gapStart, gapEnd, end } = coverage;
    return resumable(covered, async (hash) => advance(await stateAt(hash, gapStart), gapEnd, end));
  };
}
