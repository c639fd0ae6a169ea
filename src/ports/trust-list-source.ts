/** Where trusted lists and bundles come from, and where they are kept once they have passed. */
export interface TrustListSource {
  /** The bytes at an HTTP address, or at its mirror. Fails with `trust_source_unreachable`. */
  download(url: string): Promise<Uint8Array>;
  /** Changes whenever the kept file does; undefined while there is none. */
  revision(name: string): Promise<string | undefined>;
  read(name: string): Promise<Uint8Array>;
  /** Whole or not at all. */
  write(name: string, content: Uint8Array): Promise<void>;
  /** The kept file's place, for messages. */
  location(name: string): string;
}
