import type { TokenInfo } from "../../ports/token.ts";
import type { SlotConfig } from "../config/types.ts";
import type { Abortable } from "../foundations/abort.ts";
import type { SlotStatus } from "../foundations/slots/slot.ts";
import { plain, plainCall, SIGNAL } from "../use-cases/calls.ts";
import { checkedOperation } from "../use-cases/operation.ts";
import type { AllParts } from "../use-cases/parts.ts";

/**
 * Logins and the state of the configured slots. Signing logs in by itself, so most programs need none of this.
 *
 * @example
 * await sw.slots.login("platform", { pin });
 * console.log(sw.slots.list());
 */
export interface SlotsApi {
  list(): { readonly name: string; readonly type: SlotConfig["type"]; readonly state: SlotStatus["state"] }[];
  /** The keys that the config names. `keys.list` shows what is on the token. */
  listKeys(
    slot?: string,
  ): { readonly name: string; readonly label: string | null; readonly alg: string | null }[];
  status(slot?: string): SlotStatus;
  /** Asks the token about itself. It needs no PIN. */
  info(slot?: string, options?: Abortable): Promise<TokenInfo>;
  /** Logs in now, with `pin` or the configured one, even if that PIN was rejected before. */
  login(slot?: string, options?: Abortable & { readonly pin?: string | undefined }): Promise<void>;
  /** Logs out and closes the sessions. The next signature logs in again. */
  logout(slot?: string, options?: Abortable): Promise<void>;
}

const INFO = plainCall<Abortable>("slots.info", SIGNAL);
const LOGIN = plainCall<Parameters<SlotsApi["login"]>[1]>("slots.login", {
  ...SIGNAL,
  pin: plain(undefined, "password"),
});
const LOGOUT = plainCall<Abortable>("slots.logout", SIGNAL);

export function slotsApi(parts: AllParts): SlotsApi {
  const { keyring } = parts;
  return {
    list: () =>
      keyring.slots.map(({ name, config, status }) => ({ name, type: config.type, state: status.state })),
    listKeys: (slot) =>
      Object.entries(keyring.slot(slot).config.keys ?? {}).map(([name, key]) => ({
        name,
        label: key.label ?? null,
        alg: key.alg ?? null,
      })),
    status: (slot) => ({ ...keyring.slot(slot).status }),
    info: (name, given) =>
      checkedOperation(parts, INFO, given, (options) => {
        const slot = keyring.slot(name);
        return slot.use(async () => (await slot.token()).info(), { ...options, login: false });
      }),
    login: (slot, options) =>
      checkedOperation(parts, LOGIN, options, ({ pin, signal }) => keyring.slot(slot).login(pin, signal)),
    logout: (slot, options) => checkedOperation(parts, LOGOUT, options, () => keyring.slot(slot).logout()),
  };
}
