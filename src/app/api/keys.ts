import { once } from "../../domain/basics/once.ts";
import type { Abortable } from "../foundations/abort.ts";
import { checkedOptions } from "../use-cases/checked-options.ts";
import type { KeysApi } from "../use-cases/keys/operations.ts";
import { operation } from "../use-cases/operation.ts";
import type { AllParts } from "../use-cases/parts.ts";

/** Key administration is rare, so its code is loaded on first use. */
export function keysApi(parts: AllParts): KeysApi {
  const load = once(async () => (await import("../use-cases/keys/administration.ts")).administration(parts));
  const call = <Options extends Abortable, T>(
    name: keyof KeysApi,
    given: Options | undefined,
    work: (keys: KeysApi, options: Options) => Promise<T>,
  ) =>
    operation(parts, given, async () => {
      const { KEY_CALLS } = await import("../use-cases/keys/calls.ts");
      return work(await load(), checkedOptions(parts, KEY_CALLS[name], undefined, given));
    });
  return {
    list: (slot, given) => call("list", given, (keys, options) => keys.list(slot, options)),
    find: (template, given) => call("find", given, (keys, options) => keys.find(template, options)),
    history: (signer, given) => call("history", given, (keys, options) => keys.history(signer, options)),
    generate: (signer, given) => call("generate", given, (keys, options) => keys.generate(signer, options)),
    csr: (signer, given) => call("csr", given, (keys, options) => keys.csr(signer, options)),
    importCertificate: (signer, certificates, given) =>
      call("importCertificate", given, (keys, options) =>
        keys.importCertificate(signer, certificates, options),
      ),
    importPkcs12: (signer, file, given) =>
      call("importPkcs12", given, (keys, options) => keys.importPkcs12(signer, file, options)),
    set: (signer, attributes, given) =>
      call("set", given, (keys, options) => keys.set(signer, attributes, options)),
    delete: (signer, given) => call("delete", given, (keys, options) => keys.delete(signer, options)),
  };
}
