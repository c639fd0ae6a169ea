import { FLAG } from "../../../domain/basics/options/table.ts";
import { ACTOR, type Call, plain, plainCall, SIGNAL } from "../calls.ts";
import type { KeysApi } from "./operations.ts";

const COMMON = { ...SIGNAL, actor: ACTOR };
const NEW_KEY = { ...COMMON, id: plain(), alwaysAuthenticate: plain(FLAG), allowedMechanisms: plain() };

type OptionsOf<Name extends keyof KeysApi, At extends number> = Parameters<KeysApi[Name]>[At];

export const KEY_CALLS: Record<keyof KeysApi, Call> = {
  list: plainCall<OptionsOf<"list", 1>>("keys.list", SIGNAL),
  find: plainCall<OptionsOf<"find", 1>>("keys.find", { ...SIGNAL, slot: plain() }),
  history: plainCall<OptionsOf<"history", 1>>("keys.history", SIGNAL),
  generate: plainCall<OptionsOf<"generate", 1>>("keys.generate", {
    ...NEW_KEY,
    type: plain(undefined, "keyType", "kind", "alg", "algorithm", "curve", "bits"),
  }),
  csr: plainCall<OptionsOf<"csr", 1>>("keys.csr", { ...COMMON, subject: plain() }),
  importCertificate: plainCall<OptionsOf<"importCertificate", 2>>("keys.importCertificate", COMMON),
  importPkcs12: plainCall<OptionsOf<"importPkcs12", 2>>("keys.importPkcs12", {
    ...NEW_KEY,
    password: plain(undefined, "passphrase"),
    certLabel: plain(),
    maxChain: plain(),
    select: plain(),
  }),
  set: plainCall<OptionsOf<"set", 2>>("keys.set", COMMON),
  delete: plainCall<OptionsOf<"delete", 1>>("keys.delete", COMMON),
};
