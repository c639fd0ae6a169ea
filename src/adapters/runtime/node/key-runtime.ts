import type { KeyRuntime } from "../../out/tokens/memory/memory-key.ts";

export const nodeKeyRuntime: KeyRuntime = {
  passwordCrypto: async () => (await import("../../out/crypto/node/password-crypto.ts")).passwordCrypto,
  async signing(pkcs8) {
    const { loadPrivateKey, signWithKey } = await import("../../out/crypto/node/private-keys.ts");
    const key = loadPrivateKey(pkcs8);
    return { signsDigests: true, sign: (request) => signWithKey(key, request) };
  },
};
