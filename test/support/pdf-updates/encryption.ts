// The standard security handler (ISO 32000-2 §7.6.4), with an empty user password. Bytes are Latin-1 text.
import { createCipheriv, createHash } from "node:crypto";
import { hexString } from "./values.ts";

const bytes = (text) => Buffer.from(text, "latin1");
const hash = (name, text) => createHash(name).update(bytes(text)).digest().toString("latin1");

const PADDING = Buffer.from(
  "28bf4e5e4e758a4164004e56fffa01082e2e00b6d0683e802f0ca9fe6453697a",
  "hex",
).toString("latin1");
/** /P -4, low byte first. */
const PERMISSIONS = "\xfc\xff\xff\xff";
const ZERO_IV = "\0".repeat(16);

function rc4(key, text) {
  const box = Uint8Array.from({ length: 256 }, (_, at) => at);
  const swap = (a, b) => {
    [box[a], box[b]] = [box[b], box[a]];
  };
  for (let i = 0, j = 0; i < 256; i++) {
    j = (j + box[i] + key.charCodeAt(i % key.length)) & 255;
    swap(i, j);
  }
  const data = bytes(text);
  for (let at = 0, j = 0; at < data.length; at++) {
    const i = (at + 1) & 255;
    j = (j + box[i]) & 255;
    swap(i, j);
    data[at] ^= box[(box[i] + box[j]) & 255];
  }
  return data.toString("latin1");
}

function aes(key, iv, text, padded) {
  const cipher = createCipheriv(`aes-${8 * key.length}-cbc`, bytes(key), bytes(iv)).setAutoPadding(padded);
  return Buffer.concat([cipher.update(bytes(text)), cipher.final()]).toString("latin1");
}

/** Each use has another IV, as in real writers, so an unchanged string is not written the same twice. */
function aesWithIv(key, text, nonce) {
  const iv = hash("md5", `${nonce} ${text}`);
  return iv + aes(key, iv, text, true);
}

const cryptFilter = (method, length) =>
  `/CF<</StdCF<</CFM/${method}/AuthEvent/DocOpen/Length ${length}>>>>/StmF/StdCF/StrF/StdCF`;

/** Algorithms 1, 2 and 5. */
function with128Bits(id, usesAes) {
  const owner = hash("sha256", id);
  let key = hash("md5", PADDING + owner + PERMISSIONS + id);
  for (let round = 0; round < 50; round++) key = hash("md5", key);
  let user = hash("md5", PADDING + id);
  for (let round = 0; round < 20; round++)
    user = rc4(String.fromCharCode(...bytes(key).map((byte) => byte ^ round)), user);
  const version = usesAes ? `/V 4/R 4${cryptFilter("AESV2", 16)}` : "/V 2/R 3";
  return {
    dictionary: `<</Filter/Standard${version}/Length 128/P -4/O${hexString(owner)}/U${hexString(user + ZERO_IV)}>>`,
    encrypt(text, number, generation, nonce) {
      const object = String.fromCharCode(number & 255, (number >> 8) & 255, number >> 16, generation, 0);
      if (!usesAes) return rc4(hash("md5", key + object), text);
      return aesWithIv(hash("md5", `${key}${object}sAlT`), text, nonce);
    },
  };
}

/** Revision 5, which spares each reader the slow hash of revision 6 and encrypts in the same way. */
function with256Bits(id) {
  const key = hash("sha256", id);
  const user = `${hash("sha256", "validate")}validatekey-salt`;
  const strings = {
    U: user,
    UE: aes(hash("sha256", "key-salt"), ZERO_IV, key, false),
    O: `${hash("sha256", `ownervalidate${user}`)}validatekey-salt`,
    OE: aes(hash("sha256", `ownerkey-salt${user}`), ZERO_IV, key, false),
    Perms: aes(key, ZERO_IV, `${PERMISSIONS}\xff\xff\xff\xffTadb0000`, false),
  };
  const entries = Object.entries(strings).map(([name, value]) => `/${name}${hexString(value)}`);
  return {
    dictionary: `<</Filter/Standard/V 5/R 5/Length 256/P -4${cryptFilter("AESV3", 32)}${entries.join("")}>>`,
    encrypt: (text, _number, _generation, nonce) => aesWithIv(key, text, nonce),
  };
}

export const CIPHERS = {
  rc4: (id) => with128Bits(id, false),
  aes128: (id) => with128Bits(id, true),
  aes256: with256Bits,
};
