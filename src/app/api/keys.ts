import type { Core } from "../core.ts";
import type { Abortable } from "../foundations/abort.ts";
import { once } from "../foundations/once.ts";
import type { KeysApi } from "../use-cases/keys/keys-api.ts";
import { operation } from "./operation.ts";

/** Key administration is rare, so its code is loaded on first use. */
export function keysApi(core: Core): KeysApi {
  const load = once(async () => (await import("../use-cases/keys/administration.ts")).administration(core));
  const call = <T>(options: Abortable | undefined, work: (keys: KeysApi) => Promise<T>) =>
    operation(core, options, async () => work(await load()));
  return {
    list: (slot, options) => call(options, (keys) => keys.list(slot, options)),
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
