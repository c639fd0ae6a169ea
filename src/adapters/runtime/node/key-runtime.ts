import type { KeyRuntime } from "../../out/tokens/memory/memory-key.ts";

export const nodeKeyRuntime: KeyRuntime = {
  passwordCrypto: async () => (await import("../../out/crypto/node/password-crypto.ts")).passwordCrypto,
  async signing(pkcs8) {
    const { signerOf } = await import("../../out/crypto/node/private-keys.ts");
    return { signsDigests: true, sign: await signerOf(pkcs8) };
  },
};
