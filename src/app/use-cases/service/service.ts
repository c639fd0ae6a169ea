import { utf8 } from "../../../domain/basics/bytes/bytes.ts";
import { toHex } from "../../../domain/basics/bytes/encodings.ts";
import type { IdentityStore } from "../../../ports/identity-store.ts";
import type { AllParts } from "../parts.ts";

/** An opened config, and the tenants who may use it. */
export interface Service {
  readonly parts: AllParts;
  readonly store: IdentityStore;
}

/** A fast hash is enough for API keys: they are 256 random bits. */
export const hashOf = ({ parts }: Service, text: string): string =>
  toHex(parts.crypto.digest("sha256", utf8(text)));
