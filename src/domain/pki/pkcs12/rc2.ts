import { fromHex } from "../../basics/bytes/encodings.ts";

// OpenSSL 3 and so Node no longer offer RC2, yet Windows still exports certificates under it.

/** RFC 2268 §2. */
const PITABLE = fromHex(
  "d978f9c419ddb5ed28e9fd794aa0d89dc67e37832b76538e624c6488448bfba2179a59f587b34f1361456d8d09817d32" +
    "bd8f40eb86b77b0bf09521225c6b4e8254d66593ce60b21c7356c014a78cf1dc1275ca1f3bbee4d1423dd430a33cb626" +
    "6fbf0eda4669075727f21d9bbc944303f811c7f690ef3ee706c3d52fc8661ed708e8eade8052eef784aa72ac354d6a2a" +
    "961ad2715a1549744b9fd05e0418a4ecc2e0416e0f51cbcc2491af50a1f47039997c3a8523b8b47afc02365b25559731" +
    "2d5dfa98e38a92ae05df2910676cbac9d300e6cfe19ea82c6316013f58e289a90d38341bab33ffb0bb480c5fb9b1cd2e" +
    "c5f3db47e5a59c770aa62068fe7fc1ad",
) as Uint8Array;

const ROTATIONS = [1, 2, 3, 5];

const at = (array: ArrayLike<number>, index: number) => array[index] as number;

/** RFC 2268 §2, for an effective length that is the key's own, as in PKCS#12. */
function expandKey(key: Uint8Array): number[] {
  const bytes = new Uint8Array(128);
  const { length } = key;
  bytes.set(key);
  for (let i = length; i < 128; i++)
    bytes[i] = at(PITABLE, (at(bytes, i - 1) + at(bytes, i - length)) & 0xff);
  bytes[128 - length] = at(PITABLE, at(bytes, 128 - length));
  for (let i = 127 - length; i >= 0; i--) bytes[i] = at(PITABLE, at(bytes, i + 1) ^ at(bytes, i + length));
  return Array.from({ length: 64 }, (_, i) => at(bytes, 2 * i) | (at(bytes, 2 * i + 1) << 8));
}

/** RFC 2268 §4: sixteen reverse mixing rounds, with a reverse mashing after the fifth and the eleventh. */
function decryptBlock(words: Uint16Array, keys: readonly number[]): void {
  for (let round = 15; round >= 0; round--) {
    for (let i = 3; i >= 0; i--) {
      const [word, shift, previous] = [at(words, i), at(ROTATIONS, i), at(words, (i + 3) & 3)];
      const rotated = (word >> shift) | (word << (16 - shift));
      words[i] =
        rotated -
        at(keys, 4 * round + i) -
        (previous & at(words, (i + 2) & 3)) -
        (~previous & at(words, (i + 1) & 3));
    }
    if (round !== 11 && round !== 5) continue;
    for (let i = 3; i >= 0; i--) words[i] = at(words, i) - at(keys, at(words, (i + 3) & 3) & 63);
  }
}

/** The padding is left on. */
export function decryptRc2Cbc(key: Uint8Array, iv: Uint8Array, data: Uint8Array): Uint8Array {
  const keys = expandKey(key);
  const out = new Uint8Array(data.length - (data.length % 8));
  for (let start = 0; start < out.length; start += 8) {
    const words = Uint16Array.from([0, 2, 4, 6], (i) => at(data, start + i) | (at(data, start + i + 1) << 8));
    decryptBlock(words, keys);
    const chained = start === 0 ? iv : data.subarray(start - 8, start);
    for (let i = 0; i < 8; i++) out[start + i] = (at(words, i >> 1) >> (8 * (i & 1))) ^ at(chained, i);
  }
  return out;
}
