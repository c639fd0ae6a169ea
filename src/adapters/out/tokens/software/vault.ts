import type { KeySpec } from "../../../../domain/rules/token/key-attributes.ts";
import type { StoredObject } from "../../../../domain/rules/token/object-rules.ts";
import type { ObjectStore } from "../../../../domain/rules/token/object-store.ts";
import type { SignRequest, TokenInfo } from "../../../../ports/token.ts";

/** Where an in-process token keeps its objects and how it uses their keys: a file, or memory for tests. */
export interface Vault {
  readonly signsDigests: boolean;
  info(): TokenInfo;
  /** Fails with `pin_incorrect`. */
  unlock(pin: string): Promise<void>;
  lock(): void;
  /** The token objects, as they are now. */
  objects(): ObjectStore;
  /** Applies the whole change durably, or none of it. */
  change<T>(apply: (objects: ObjectStore) => T): Promise<T>;
  generate(spec: KeySpec): Promise<{ pkcs8: Uint8Array; spki: Uint8Array }>;
  seal(pkcs8: Uint8Array, spki: Uint8Array): Uint8Array;
  sign(key: StoredObject, request: SignRequest): Promise<Uint8Array>;
}
