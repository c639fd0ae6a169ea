/** The files and variables that a config names. Relative paths resolve against the config's folder. */
export interface Surroundings {
  resolve(path: string): string;
  /** Fails with `input_unreadable`. */
  readFile(path: string): Uint8Array;
  exists(path: string): boolean;
  variable(name: string): string | undefined;
  /** Whether NODE_ENV says so. */
  isProduction(): boolean;
}
