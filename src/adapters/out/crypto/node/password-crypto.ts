import { createDecipheriv, createHmac, createPublicKey, pbkdf2 } from "node:crypto";
import { promisify } from "node:util";
import { readMlDsaKey } from "../../../../domain/pki/algorithms/ml-dsa-key.ts";
import type { PasswordCrypto } from "../../../../domain/pki/pkcs12/password.ts";
import { nativeCrypto, plain } from "./crypto.ts";
import { loadPrivateKey } from "./private-keys.ts";

export const passwordCrypto: PasswordCrypto = {
  hasher: nativeCrypto.hasher,
  digest: nativeCrypto.digest,
  decrypt(cipher, key, iv, data) {
    const decipher = createDecipheriv(cipher, key, iv).setAutoPadding(false);
    return plain(Buffer.concat([decipher.update(data), decipher.final()]));
  },
  hmac: (hash, key, data) => createHmac(hash, key).update(data).digest(),
  pbkdf2: (hash, password, salt, iterations, length) =>
    promisify(pbkdf2)(password, salt, iterations, length, hash),
  async publicHalf(pkcs8) {
    try {
      const postQuantum = readMlDsaKey(pkcs8);
      if (postQuantum) return (await import("../web/ml-dsa.ts")).mlDsaPublicHalf(postQuantum);
      return plain(createPublicKey(loadPrivateKey(pkcs8)).export({ format: "der", type: "spki" }));
    } catch {
      return undefined;
    }
  },
};
