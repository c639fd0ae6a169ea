/** Fetches what a caIssuers address holds, bounded in time and size. The caller checks and caches it. */
export interface IssuerSource {
  fetch(url: string, timeoutMs: number): Promise<Uint8Array>;
}
