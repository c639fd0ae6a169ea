import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import type { Paths } from "./paths.ts";
import type { TimestampClient } from "./timestamp-client.ts";

/** Whom a call believes. A jurisdiction brings its own in place of the config's. */
export interface Trust {
  /** Signers' roots. They authorize nobody. */
  readonly anchors: readonly Certificate[];
  readonly paths: Paths;
  readonly tsa: TimestampClient;
}
