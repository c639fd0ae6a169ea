import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { PublicKey } from "../../../../domain/pki/algorithms/public-key.ts";
import { AttributeSet, tokenError } from "../../../../domain/rules/token/attribute-set.ts";
import { type AttributeName, ObjectClass } from "../../../../domain/rules/token/attributes.ts";
import { type KeySpec, publicKeyFrom } from "../../../../domain/rules/token/key-attributes.ts";
import { usableMechanisms } from "../../../../domain/rules/token/mechanisms.ts";
import {
  allAttributes,
  alwaysAuthenticates,
  newObject,
  type StoredObject,
  updatedObject,
} from "../../../../domain/rules/token/object-rules.ts";
import type { ObjectStore } from "../../../../domain/rules/token/object-store.ts";
import type { ObjectHandle, Pin, SignRequest, TokenSession } from "../../../../ports/token.ts";
import type { Vault } from "./vault.ts";

/** What all sessions of one token share. */
export interface TokenState {
  readonly vault: Vault;
  /** Session objects, which every session sees and none persists. */
  transient: ObjectStore;
  loggedIn: boolean;
  sessions: number;
  logOut(): void;
}

type NewObject = Omit<StoredObject, "id">;

const TRANSIENT = "s";
const PERSISTENT = "t";

const notLoggedIn = () =>
  new SealwrightError("slot_not_logged_in", "The token needs a login for that. Give the slot a pin.");

const ofClass = (CKA_CLASS: number, template: AttributeSet) => new AttributeSet({ CKA_CLASS }).with(template);

export class VaultSession implements TokenSession {
  readonly #token: TokenState;
  readonly #ownObjects = new Set<number>();
  #open = true;

  constructor(token: TokenState) {
    this.#token = token;
    token.sessions++;
  }

  #state(needsLogin = false): TokenState {
    if (!this.#open) throw new SealwrightError("session_lost", "The session was closed. Call again.");
    if (needsLogin && !this.#token.loggedIn) throw notLoggedIn();
    return this.#token;
  }

  #isVisible = ({ attributes }: StoredObject) => this.#token.loggedIn || !attributes.get("CKA_PRIVATE");

  #object(handle: ObjectHandle, persistent = this.#state().vault.objects()): StoredObject {
    const object = (handle.startsWith(TRANSIENT) ? this.#token.transient : persistent).get(
      Number(handle.slice(1)),
    );
    if (object && this.#isVisible(object)) return object;
    throw new SealwrightError("session_lost", "The object is no longer on the token. Call again.", {
      rv: "CKR_OBJECT_HANDLE_INVALID",
    });
  }

  async #add(...objects: NewObject[]): Promise<ObjectHandle[]> {
    const { vault, transient } = this.#state(true);
    const persistent = objects.filter(({ attributes }) => attributes.get("CKA_TOKEN"));
    const ids =
      persistent.length > 0
        ? await vault.change((store) => persistent.map((object) => store.add(object)))
        : [];
    return objects.map((object) => {
      if (persistent.includes(object)) return PERSISTENT + ids[persistent.indexOf(object)];
      const id = transient.add(object);
      this.#ownObjects.add(id);
      return TRANSIENT + id;
    });
  }

  async #modify(
    handle: ObjectHandle,
    apply: (store: ObjectStore, object: StoredObject) => void,
  ): Promise<void> {
    const { vault, transient } = this.#state(true);
    if (handle.startsWith(TRANSIENT)) apply(transient, this.#object(handle));
    else await vault.change((store) => apply(store, this.#object(handle, store)));
  }

  async login(pin: Pin): Promise<void> {
    const token = this.#state();
    await token.vault.unlock(String(pin));
    token.loggedIn = true;
  }

  async logout(): Promise<void> {
    this.#state().logOut();
  }

  async find(template: AttributeSet): Promise<ObjectHandle[]> {
    const { vault, transient } = this.#state();
    const handles = (store: ObjectStore, kind: string) =>
      store
        .find(template)
        .filter(this.#isVisible)
        .map(({ id }) => kind + id);
    return [...handles(vault.objects(), PERSISTENT), ...handles(transient, TRANSIENT)];
  }

  async read(object: ObjectHandle, names: readonly AttributeName[]): Promise<AttributeSet> {
    return allAttributes(this.#object(object)).pick(names);
  }

  async history(object: ObjectHandle): Promise<readonly AttributeSet[]> {
    return this.#object(object).history;
  }

  async create(template: AttributeSet): Promise<ObjectHandle> {
    return (await this.#add(newObject(template, publicKeyFrom(template)?.spki)))[0] as ObjectHandle;
  }

  #privateKey(template: AttributeSet, pkcs8: Uint8Array, spki: Uint8Array): NewObject {
    return newObject(
      ofClass(ObjectClass.privateKey, template),
      spki,
      this.#state(true).vault.seal(pkcs8, spki),
    );
  }

  async importPrivateKey(
    template: AttributeSet,
    pkcs8: Uint8Array,
    { spki }: PublicKey,
  ): Promise<ObjectHandle> {
    return (await this.#add(this.#privateKey(template, pkcs8, spki)))[0] as ObjectHandle;
  }

  async generateKeyPair(spec: KeySpec, publicTemplate: AttributeSet, privateTemplate: AttributeSet) {
    const { pkcs8, spki } = await this.#state(true).vault.generate(spec);
    const pair = [
      newObject(ofClass(ObjectClass.publicKey, publicTemplate), spki),
      this.#privateKey(privateTemplate, pkcs8, spki),
    ];
    pkcs8.fill(0);
    const [publicKey, privateKey] = (await this.#add(...pair)) as [ObjectHandle, ObjectHandle];
    return { publicKey, privateKey };
  }

  update(handle: ObjectHandle, changes: AttributeSet): Promise<void> {
    return this.#modify(handle, (store, object) => store.put(updatedObject(object, changes)));
  }

  destroy(handle: ObjectHandle): Promise<void> {
    return this.#modify(handle, (store, { id }) => store.delete(id));
  }

  async sign(handle: ObjectHandle, request: SignRequest): Promise<Uint8Array> {
    const { vault } = this.#state(true);
    const key = this.#object(handle);
    if (!key.attributes.get("CKA_SIGN"))
      throw tokenError("CKR_KEY_FUNCTION_NOT_PERMITTED", "This key may not sign; see its CKA_SIGN");
    const allowed = key.attributes.get("CKA_ALLOWED_MECHANISMS");
    if (allowed?.length && usableMechanisms(request.scheme, undefined, allowed).length === 0) {
      throw new SealwrightError(
        "mechanism_unsupported",
        "The key's CKA_ALLOWED_MECHANISMS rule this algorithm out. Choose another.",
      );
    }
    if (alwaysAuthenticates(key)) {
      if (request.contextPin === undefined) throw notLoggedIn();
      await vault.unlock(String(request.contextPin));
    }
    return vault.sign(key, request);
  }

  async close(): Promise<void> {
    if (!this.#open) return;
    this.#open = false;
    for (const id of this.#ownObjects) this.#token.transient.delete(id);
    if (--this.#token.sessions === 0) this.#token.logOut();
  }
}
