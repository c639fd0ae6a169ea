import { utf8 } from "../../../domain/basics/bytes/bytes.ts";
import { toHex } from "../../../domain/basics/bytes/encodings.ts";
import type { IdentityStore } from "../../../ports/identity-store.ts";
import type { Core } from "../../core.ts";

/** An opened config, and the tenants who may use it. */
export interface Service {
  readonly core: Core;
  readonly store: IdentityStore;
}

/** A fast hash is enough for API keys: they are 256 random bits. */
export const hashOf = ({ core }: Service, text: string): string =>
  toHex(core.crypto.digest("sha256", utf8(text)));
