interface Entry<T> {
  readonly value: T;
  readonly bytes: number;
}

/** Remembers what was fetched while the caller still finds it usable, and merges concurrent fetches of one key. */
export class FetchCache<T> {
  readonly #maxBytes: number;
  readonly #entries = new Map<string, Entry<T>>();
  readonly #pending = new Map<string, Promise<T>>();
  #bytes = 0;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  get(key: string, usable: (value: T) => boolean, fetch: () => Promise<Entry<T>>): Promise<T> {
    const entry = this.#entries.get(key);
    if (entry && usable(entry.value)) return Promise.resolve(entry.value);
    const pending =
      this.#pending.get(key) ??
      fetch()
        .then((fetched) => this.#store(key, fetched))
        .finally(() => this.#pending.delete(key));
    this.#pending.set(key, pending);
    return pending;
  }

  delete(key: string): void {
    this.#bytes -= this.#entries.get(key)?.bytes ?? 0;
    this.#entries.delete(key);
  }

  #store(key: string, entry: Entry<T>): T {
    this.delete(key);
    for (const oldest of this.#entries.keys()) {
      if (this.#bytes + entry.bytes <= this.#maxBytes) break;
      this.delete(oldest);
    }
    this.#entries.set(key, entry);
    this.#bytes += entry.bytes;
    return entry.value;
  }
}
