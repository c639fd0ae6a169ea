import { createCipheriv, createDecipheriv, createHmac, randomBytes, scrypt } from "node:crypto";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { TokenHeader } from "../../../../domain/rules/token/token-file.ts";

const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** One of OWASP's equivalent minimums, chosen for its small memory: 32 MiB. */
export const newKdf = (): TokenHeader["scrypt"] => ({ salt: randomBytes(16), N: 2 ** 15, r: 8, p: 3 });

export function deriveKey(pin: string, { salt, ...cost }: TokenHeader["scrypt"]): Promise<Buffer> {
  return new Promise<Buffer>((resolve, reject) => {
    if (cost.p > 64) throw new RangeError();
    // Keyboards differ in how they compose accents.
    scrypt(pin.normalize("NFC"), salt, 32, { ...cost, maxmem: 2 ** 30 }, (error, key) =>
      error ? reject(error) : resolve(key),
    );
  }).catch(() => {
    throw new SealwrightError(
      "token_corrupt",
      "The software token's scrypt parameters are out of range. Restore it from a backup.",
    );
  });
}

/** AES-256-GCM: nonce, ciphertext, tag. */
export function seal(key: Uint8Array, secret: Uint8Array, context: Uint8Array): Uint8Array {
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv("aes-256-gcm", key, nonce).setAAD(context);
  return Buffer.concat([nonce, cipher.update(secret), cipher.final(), cipher.getAuthTag()]);
}

/** Undefined under the wrong key. */
export function unseal(key: Uint8Array, sealed: Uint8Array, context: Uint8Array): Buffer | undefined {
  try {
    const decipher = createDecipheriv("aes-256-gcm", key, sealed.subarray(0, NONCE_BYTES), {
      authTagLength: TAG_BYTES,
    });
    decipher.setAAD(context).setAuthTag(sealed.subarray(-TAG_BYTES));
    const secret = decipher.update(sealed.subarray(NONCE_BYTES, -TAG_BYTES));
    decipher.final();
    return secret;
  } catch {
    return undefined;
  }
}

/** The master key's first half seals private keys, and its second authenticates the file. */
export const newMasterKey = (): Buffer => randomBytes(64);
export const sealingKey = (master: Uint8Array): Uint8Array => master.subarray(0, 32);
export const fileMac = (master: Uint8Array, bytes: Uint8Array): Buffer =>
  createHmac("sha256", master.subarray(32)).update(bytes).digest();
