import { hasCode, SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { KeyConfig } from "../../config/types.ts";
import type { OpenOptions } from "../platform.ts";
import type { Settings } from "../settings.ts";
import type { SigningKey } from "./signing-key.ts";
import type { Slot, UseOptions } from "./slot.ts";

type KeyMaker = (name: string, config: KeyConfig) => SigningKey;

const DEFAULT_KEY = "signing";
const MAX_UNLISTED_KEYS = 1024;

/** The configured slots, and the keys that `slot/key` references name. */
export class Keyring {
  readonly slots: readonly Slot[];
  readonly #settings: Settings;
  readonly #makers: ReadonlyMap<Slot, KeyMaker>;
  readonly #listed = new Map<string, SigningKey>();
  readonly #unlisted = new Map<string, SigningKey>();

  #onlyKey: string | undefined;

  /** A config that only verifies loads none of the code for slots. */
  static async open(settings: Settings, tokens: OpenOptions["tokens"]): Promise<Keyring> {
    const slots = Object.entries(settings.config.slots ?? {}).map(async ([name, config]) => {
      const [{ Slot }, { SigningKey }] = await Promise.all([import("./slot.ts"), import("./signing-key.ts")]);
      const slot = new Slot(settings, name, config, tokens?.[name]);
      return [slot, (keyName, key) => new SigningKey(settings, slot, keyName, key)] satisfies [
        Slot,
        KeyMaker,
      ];
    });
    return new Keyring(settings, new Map(await Promise.all(slots)));
  }

  protected constructor(settings: Settings, makers: ReadonlyMap<Slot, KeyMaker>) {
    this.#settings = settings;
    this.#makers = makers;
    this.slots = [...makers.keys()];
    for (const [slot, makeKey] of makers) {
      for (const [name, key] of Object.entries(slot.config.keys ?? {})) {
        this.#listed.set(`${slot.name}/${name}`, makeKey(name, key));
      }
    }
  }

  slot(name = this.#settings.config.defaultSlot): Slot {
    const found = name === undefined ? this.slots[0] : this.slots.find((slot) => slot.name === name);
    if (found) return found;
    if (this.slots.length === 0) {
      throw new SealwrightError(
        "no_signing_slot",
        'The config has no slot, so it can only verify. Add one, or run "sealwright init".',
      );
    }
    const names = this.slots.map((slot) => slot.name).join(", ");
    throw new SealwrightError("slot_not_found", `The config has no slot "${name}". Use one of: ${names}.`, {
      slot: name,
    });
  }

  /** `slot/key`, or `key` in the default slot. A key that the config does not list is taken as a label on the token. */
  key(signer: string = this.#defaultKey()): SigningKey {
    const slash = typeof signer === "string" ? signer.indexOf("/") : 0;
    if (slash === 0 || slash === signer.length - 1) {
      throw new SealwrightError(
        "invalid_argument",
        'A signer is written "slot/key", like "platform/signing".',
      );
    }
    const slot = this.slot(slash < 0 ? undefined : signer.slice(0, slash));
    const name = signer.slice(slash + 1);
    const reference = `${slot.name}/${name}`;
    const known = this.#listed.get(reference) ?? this.#unlisted.get(reference);
    if (known) return known;
    // A listed key keeps its settings, such as a pinned algorithm, when it is named by its label.
    const config = Object.values(slot.config.keys ?? {}).find(({ label }) => label === name) ?? {
      label: name,
    };
    const key = (this.#makers.get(slot) as KeyMaker)(name, config);
    if (this.#unlisted.size >= MAX_UNLISTED_KEYS) this.#unlisted.clear();
    this.#unlisted.set(reference, key);
    return key;
  }

  #defaultKey(): string {
    const [only, ...others] = Object.keys(this.slot().config.keys ?? {});
    if (only !== undefined && others.length === 0) return only;
    return this.#onlyKey ? `${this.slot().name}/${this.#onlyKey}` : DEFAULT_KEY;
  }

  /** Like `key`. With no signer named and no key listed, a token's only key stands in for the default one. */
  async keyToSignWith(signer: string | undefined, options: UseOptions): Promise<SigningKey> {
    const key = this.key(signer);
    if (
      signer !== undefined ||
      key.name !== DEFAULT_KEY ||
      Object.keys(key.slot.config.keys ?? {}).length > 0
    )
      return key;
    await key.identity(options).catch(async (error: unknown) => {
      if (!hasCode(error, "key_not_found")) throw error;
      const { labelOfOnlyKey } = await import("./find-key.ts");
      this.#onlyKey = await key.slot.use(labelOfOnlyKey, options);
    });
    return this.key();
  }

  forgetKeys(): void {
    this.#onlyKey = undefined;
    for (const key of [...this.#listed.values(), ...this.#unlisted.values()]) key.forget();
  }

  /** Loads each eager slot's driver and finds its token. The PIN waits for the first signature. */
  async openEagerSlots(): Promise<void> {
    const eager = this.slots.filter(({ config }) => !(config.lazy ?? config.type === "token"));
    for (const slot of eager) await slot.use(async () => {}, { login: false });
  }

  async close(): Promise<void> {
    await Promise.all(this.slots.map((slot) => slot.close()));
  }
}
