import { EMPTY } from "../../../../domain/basics/bytes/bytes.ts";
import { derObjects } from "../../../../domain/encodings/der/pem.ts";
import type { PublicKey } from "../../../../domain/pki/algorithms/public-key.ts";
import { parsePublicKey } from "../../../../domain/pki/algorithms/public-key.ts";
import { BUILT_IN_ALGORITHMS, schemeFitsKey } from "../../../../domain/pki/algorithms/registry.ts";
import type { SignatureScheme } from "../../../../domain/pki/algorithms/scheme.ts";
import type { Certificate } from "../../../../domain/pki/x509/certificate.ts";
import type { ProvidedKey } from "./remote-key.ts";

/** What the config says of a key. */
export interface WantedKey {
  /** Its name at the service. */
  readonly label: string;
  readonly version: string | undefined;
  readonly certificates: readonly Certificate[];
}

export interface Provider {
  /** For messages. */
  readonly name: string;
  /** Where a person may have to be asked. */
  readonly defaultTimeoutMs?: number;
  /** Finds the key, and pins its version. Its certificates are those that the service holds. */
  open(key: WantedKey, signal: AbortSignal): Promise<ProvidedKey>;
}

/** Services name a scheme by its padding and hash. ECDSA's curve is the key's own. */
export const schemesFitting = (
  key: PublicKey,
  can: (scheme: SignatureScheme) => boolean,
): SignatureScheme[] =>
  [...BUILT_IN_ALGORITHMS.values()].flatMap(({ scheme }) =>
    schemeFitsKey(scheme, key) && can(scheme) ? scheme : [],
  );

export const publicKeyOfPem = (pem: string): PublicKey =>
  parsePublicKey(derObjects(pem, /^PUBLIC KEY$/)[0] ?? EMPTY);

/** Takes what must be done when the instance closes. */
export type Closing = (close: () => Promise<void>) => void;
