import { once } from "../../domain/basics/once.ts";
import type { Abortable } from "../foundations/abort.ts";
import type { KeysApi } from "../use-cases/keys/operations.ts";
import { operation } from "../use-cases/operation.ts";
import type { AllParts } from "../use-cases/parts.ts";

/** Key administration is rare, so its code is loaded on first use. */
export function keysApi(parts: AllParts): KeysApi {
  const load = once(async () => (await import("../use-cases/keys/administration.ts")).administration(parts));
  const call = <T>(options: Abortable | undefined, work: (keys: KeysApi) => Promise<T>) =>
    operation(parts, options, async () => work(await load()));
  return {
    list: (slot, options) => call(options, (keys) => keys.list(slot, options)),
    find: (template, options) => call(options, (keys) => keys.find(template, options)),
    history: (signer, options) => call(options, (keys) => keys.history(signer, options)),
    generate: (signer, options) => call(options, (keys) => keys.generate(signer, options)),
    csr: (signer, options) => call(options, (keys) => keys.csr(signer, options)),
    importCertificate: (signer, certificates, options) =>
      call(options, (keys) => keys.importCertificate(signer, certificates, options)),
    importPkcs12: (signer, file, options) =>
      call(options, (keys) => keys.importPkcs12(signer, file, options)),
    set: (signer, attributes, options) => call(options, (keys) => keys.set(signer, attributes, options)),
    delete: (signer, options) => call(options, (keys) => keys.delete(signer, options)),
  };
}
