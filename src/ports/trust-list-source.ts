/** Content that could not be written. It stands for its file until somebody else changes that. */
export interface Unwritten {
  readonly revision: string;
  /** The file's own revision at the time. */
  readonly replaces: string | undefined;
  readonly content: Uint8Array;
}

/** Where trusted lists and bundles come from, and where they are kept once they have passed. */
export interface TrustListSource {
  /** The bytes at an HTTP address, or at its mirror. Fails with `trust_source_unreachable`. */
  download(url: string): Promise<Uint8Array>;
  /** Changes whenever the kept file does; undefined while there is none. */
  revision(name: string): Promise<string | undefined>;
  read(name: string): Promise<Uint8Array>;
  /** Whole or not at all. If it fails, the content is still read in this process. */
  write(name: string, content: Uint8Array): Promise<void>;
  /** The kept file's place, for messages. */
  location(name: string): string;
  /** By name, in memory that threads can share. */
  readonly unwritten: Map<string, Unwritten>;
}
