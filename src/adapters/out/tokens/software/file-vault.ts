import { randomBytes, timingSafeEqual } from "node:crypto";
import { readFileSync, statSync } from "node:fs";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { StoredObject } from "../../../../domain/rules/token/object-rules.ts";
import { ObjectStore } from "../../../../domain/rules/token/object-store.ts";
import {
  encodeTokenFile,
  parseTokenFile,
  type TokenContents,
} from "../../../../domain/rules/token/token-file.ts";
import type { SignRequest, TokenInfo } from "../../../../ports/token.ts";
import { nativeCrypto, plain } from "../../crypto/node/crypto.ts";
import type { KeySigner } from "../../crypto/node/private-keys.ts";
import { generateKey, signerOf } from "../../crypto/node/private-keys.ts";
import { withFileLock } from "../../files/file-lock.ts";
import { writeAtomically } from "../../files/write-atomically.ts";
import { deriveKey, fileMac, newKdf, newMasterKey, seal, sealingKey, unseal } from "./sealing.ts";
import type { Vault } from "./vault.ts";

const MIN_PIN_LENGTH = 4;

const tampered = () =>
  new SealwrightError(
    "token_corrupt",
    "The software token's file was changed by someone without its PIN. Restore it from a backup.",
  );

function save(path: string, contents: TokenContents, master: Uint8Array, exclusive = false): Promise<void> {
  const file = encodeTokenFile(contents, (bytes) => fileMac(master, bytes), nativeCrypto);
  return writeAtomically(path, file, { mode: 0o600, exclusive });
}

export async function createTokenFile(
  path: string,
  { label, pin }: { label: string; pin: string },
): Promise<void> {
  if (typeof pin !== "string" || pin.length < MIN_PIN_LENGTH) {
    throw new SealwrightError(
      "invalid_argument",
      "The PIN is all that protects a copy of this file. Choose a long one.",
    );
  }
  const scrypt = newKdf();
  const master = newMasterKey();
  const wrappedKey = seal(await deriveKey(pin, scrypt), master, scrypt.salt);
  const header = { label, serial: randomBytes(8).toString("hex"), scrypt, wrappedKey };
  await save(path, { header, nextId: 1, objects: [] }, master, true);
}

/** A token in one file. Other processes may change it: it is read again whenever it is not the file that was read. */
export class FileVault implements Vault {
  readonly signsDigests = true;
  readonly generate = generateKey;
  readonly #path: string;
  #loaded: (ReturnType<typeof parseTokenFile> & { stamp: string; store: ObjectStore }) | undefined;
  #master: Buffer | undefined;
  #keys = new WeakMap<StoredObject, Promise<KeySigner>>();

  constructor(path: string) {
    this.#path = path;
  }

  #absent(): SealwrightError {
    const message = `The software token ${this.#path} cannot be read. Check its path and permissions, or create it with "sealwright init --token software".`;
    return new SealwrightError("token_not_present", message);
  }

  #current() {
    let stamp: string;
    let bytes: Uint8Array;
    try {
      const { ino, size, mtimeMs } = statSync(this.#path);
      stamp = `${ino} ${size} ${mtimeMs}`;
      if (this.#loaded?.stamp === stamp) return this.#loaded;
      bytes = plain(readFileSync(this.#path));
    } catch {
      throw this.#absent();
    }
    const file = parseTokenFile(bytes, nativeCrypto);
    if (this.#master && file.header.serial !== this.#loaded?.header.serial) {
      this.lock();
      throw new SealwrightError(
        "session_lost",
        "The software token's file was replaced by another. Call again.",
      );
    }
    if (this.#master && !timingSafeEqual(fileMac(this.#master, file.authenticated), file.mac))
      throw tampered();
    this.#loaded = { ...file, stamp, store: new ObjectStore(file.objects, file.nextId) };
    return this.#loaded;
  }

  #unlocked(): Buffer {
    if (this.#master) return this.#master;
    throw new SealwrightError("slot_not_logged_in", "The software token is locked. Give the slot a pin.");
  }

  info(): TokenInfo {
    const { label, serial } = this.#current().header;
    return {
      label,
      serial,
      manufacturer: "Sealwright",
      model: "software",
      loginRequired: true,
      hasPinPad: false,
      pinState: "ok",
    };
  }

  async unlock(pin: string): Promise<void> {
    const { header, authenticated, mac } = this.#current();
    const master = unseal(await deriveKey(pin, header.scrypt), header.wrappedKey, header.scrypt.salt);
    if (!master) throw new SealwrightError("pin_incorrect", "The software token rejected the PIN.");
    if (!timingSafeEqual(fileMac(master, authenticated), mac)) throw tampered();
    // The file may have been read again, unauthenticated, while the key was being derived.
    if (this.#loaded && this.#loaded.mac !== mac) this.#loaded.stamp = "";
    this.#master ??= master;
  }

  lock(): void {
    this.#master?.fill(0);
    this.#master = undefined;
    this.#keys = new WeakMap();
  }

  objects(): ObjectStore {
    return this.#current().store;
  }

  change<T>(apply: (objects: ObjectStore) => T): Promise<T> {
    return withFileLock(this.#path, async () => {
      if (this.#loaded) this.#loaded.stamp = "";
      const { header, objects, nextId } = this.#current();
      const draft = new ObjectStore(objects, nextId);
      const result = apply(draft);
      await save(this.#path, { header, nextId: draft.nextId, objects: draft.all() }, this.#unlocked());
      if (this.#loaded) this.#loaded.stamp = "";
      return result;
    });
  }

  seal(pkcs8: Uint8Array, spki: Uint8Array): Uint8Array {
    return seal(sealingKey(this.#unlocked()), pkcs8, spki);
  }

  async sign(object: StoredObject, request: SignRequest): Promise<Uint8Array> {
    let key = this.#keys.get(object);
    if (!key) {
      const pkcs8 =
        object.sealedKey &&
        object.spki &&
        unseal(sealingKey(this.#unlocked()), object.sealedKey, object.spki);
      if (!pkcs8) throw tampered();
      key = signerOf(pkcs8).finally(() => pkcs8.fill(0));
      this.#keys.set(object, key);
    }
    return (await key)(request);
  }
}
