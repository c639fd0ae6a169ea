import { ObjectStore } from "../../../../domain/rules/token/object-store.ts";
import type { Token } from "../../../../ports/token.ts";
import type { Vault } from "./vault.ts";
import { type TokenState, VaultSession } from "./vault-session.ts";

/** A token that runs in this process, with PKCS#11's rules for sessions, logins and objects. */
export function vaultToken(vault: Vault): Token {
  const needsNoLogin = !vault.info().loginRequired;
  const state: TokenState = {
    vault,
    transient: new ObjectStore(),
    loggedIn: needsNoLogin,
    sessions: 0,
    logOut() {
      state.loggedIn = needsNoLogin;
      state.transient = new ObjectStore([], state.transient.nextId);
      vault.lock();
    },
  };
  return {
    info: async () => vault.info(),
    signsDigests: async () => vault.signsDigests,
    openSession: async () => new VaultSession(state),
  };
}
