/** Tells whether an input reached a statement or a branch, or went through one a number of times, as none before. */
export class Coverage {
  #files = new Map();
  /** Statements and branches that any input has reached. */
  reached = 0;

  /** The files that any input has reached. */
  get names() {
    return [...this.#files]
      .filter(([, rows]) => rows.some(({ seen }) => seen.some(Boolean)))
      .map(([name]) => name);
  }

  #rowsOf(name, { s: statements, b: branches }) {
    const rows =
      this.#files.get(name) ??
      [statements, ...Object.values(branches)].map((counts) => ({
        counts,
        seen: new Uint8Array(Object.keys(counts).length),
      }));
    this.#files.set(name, rows);
    return rows;
  }

  /** Takes the counts since the last call. Counts within a factor of four are the same. */
  grew({ keep = true } = {}) {
    let isNew = false;
    for (const name in globalThis.__coverage__) {
      for (const { counts, seen } of this.#rowsOf(name, globalThis.__coverage__[name])) {
        for (let at = 0; at < seen.length; at++) {
          if (counts[at] === 0) continue;
          const bucket = 1 << Math.min((32 - Math.clz32(counts[at])) >> 1, 7);
          counts[at] = 0;
          if (!keep || seen[at] & bucket) continue;
          if (seen[at] === 0) this.reached++;
          seen[at] |= bucket;
          isNew = true;
        }
      }
    }
    return isNew;
  }
}
