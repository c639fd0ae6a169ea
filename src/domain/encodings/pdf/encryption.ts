import { cbc, ecb } from "@noble/ciphers/aes.js";
import { concat, EMPTY, equalBytes, latin1, utf8 } from "../../basics/bytes/bytes.ts";
import { fromHex } from "../../basics/bytes/encodings.ts";
import type { FormatContext } from "../../basics/context.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { Hashing } from "../../basics/hashes.ts";
import type { Cipher } from "./cipher.ts";
import type { PdfDocument } from "./document.ts";
import { malformed, type PdfDict, type PdfRef } from "./objects.ts";
import { toPdfDocEncoding } from "./text.ts";

/** The standard security handler's entries (ISO 32000-2 §7.6.4.2). */
interface Handler {
  readonly revision: number;
  readonly keyLength: number;
  readonly permissions: number;
  readonly encryptsMetadata: boolean;
  readonly id: Uint8Array;
  readonly hashing: Hashing;
  entry(key: "O" | "U" | "OE" | "UE" | "Perms"): Uint8Array;
}

interface Access {
  readonly key: Uint8Array;
  readonly owner: boolean;
}

const PADDING = fromHex("28bf4e5e4e758a4164004e56fffa01082e2e00b6d0683e802f0ca9fe6453697a") as Uint8Array;
const BLOCK = 16;

const littleEndian = (value: number, length: number) =>
  Uint8Array.from({ length }, (_, i) => value >> (8 * i));
const rawCbc = (key: Uint8Array, iv: Uint8Array) => cbc(key.slice(), iv.slice(), { disablePadding: true });

function rc4(key: Uint8Array, data: Uint8Array): Uint8Array {
  const box = Uint8Array.from({ length: 256 }, (_, i) => i);
  let j = 0;
  const swap = (i: number, extra: number) => {
    const held = box[i] as number;
    j = (j + held + extra) & 255;
    box[i] = box[j] as number;
    box[j] = held;
    return box[(held + (box[i] as number)) & 255] as number;
  };
  for (let i = 0; i < 256; i++) swap(i, key[i % key.length] as number);
  j = 0;
  return data.map((byte, at) => byte ^ swap((at + 1) & 255, 0));
}

/** RC4 once for revision 2, and twenty times with varied keys after that. The order does not matter. */
function rc4Rounds({ revision }: Handler, key: Uint8Array, data: Uint8Array): Uint8Array {
  let result = data;
  for (let round = 0; round < (revision === 2 ? 1 : 20); round++) {
    const varied = key.map((byte) => byte ^ round);
    result = rc4(varied, result);
  }
  return result;
}

/** Algorithms 2 to 7: revisions 2 to 4. */
function legacyAccess(handler: Handler, password: Uint8Array): Access | undefined {
  const { revision, keyLength, hashing, id } = handler;
  const stretch = (seed: Uint8Array, kept: number) => {
    let hash = hashing.digest("md5", seed);
    for (let i = 0; revision > 2 && i < 50; i++) hash = hashing.digest("md5", hash.subarray(0, kept));
    return Uint8Array.from(hash.subarray(0, keyLength));
  };
  const ownerEntry = handler.entry("O").subarray(0, 32);
  const keyFor = (padded: Uint8Array) => {
    const marker = revision >= 4 && !handler.encryptsMetadata ? littleEndian(-1, 4) : EMPTY;
    const key = stretch(
      concat([padded, ownerEntry, littleEndian(handler.permissions, 4), id, marker]),
      keyLength,
    );
    const seed = revision === 2 ? PADDING : hashing.digest("md5", concat([PADDING, id]));
    return equalBytes(rc4Rounds(handler, key, seed), handler.entry("U").subarray(0, seed.length))
      ? key
      : undefined;
  };
  const padded = concat([password, PADDING]).subarray(0, 32);
  // Writers differ on how much of each hash they feed back when the key is short.
  for (const kept of new Set([16, keyLength])) {
    const key = keyFor(rc4Rounds(handler, stretch(padded, kept), ownerEntry));
    if (key) return { key, owner: true };
  }
  const key = keyFor(padded);
  return key && { key, owner: false };
}

/** Algorithm 2.B. */
function hardHash({ hashing, revision }: Handler, password: Uint8Array, salt: Uint8Array, user: Uint8Array) {
  let hash = Uint8Array.from(hashing.digest("sha256", concat([password, salt, user])));
  for (let round = 0, last = 0; revision > 5 && (round < 64 || last > round - 32); round++) {
    const input = concat(new Array(64).fill(concat([password, hash, user])));
    const mixed = rawCbc(hash.subarray(0, 16), hash.subarray(16, 32)).encrypt(input);
    const choice = mixed.subarray(0, 16).reduce((sum, byte) => sum + byte, 0) % 3;
    hash = Uint8Array.from(
      hashing.digest(choice === 0 ? "sha256" : choice === 1 ? "sha384" : "sha512", mixed),
    );
    last = mixed.at(-1) as number;
  }
  return hash.subarray(0, 32);
}

/** Algorithm 2.A: revisions 5 and 6. */
function modernAccess(handler: Handler, given: Uint8Array): Access | undefined {
  const password = given.subarray(0, 127);
  for (const owner of [true, false]) {
    const check = handler.entry(owner ? "O" : "U");
    const wrapped = handler.entry(owner ? "OE" : "UE").slice(0, 32);
    if (check.length < 48 || wrapped.length < 32)
      throw malformed("encrypt_invalid", "its keys are cut short");
    const user = owner ? handler.entry("U").subarray(0, 48) : EMPTY;
    const hash = (saltAt: number) => hardHash(handler, password, check.subarray(saltAt, saltAt + 8), user);
    if (equalBytes(hash(32), check.subarray(0, 32))) {
      return { key: rawCbc(hash(40), new Uint8Array(BLOCK)).decrypt(wrapped), owner };
    }
  }
  return undefined;
}

/** From revision 5 the key does not depend on /P, so the encrypted copy in /Perms must allow it too. */
function sealedPermissions(handler: Handler, key: Uint8Array): number {
  const sealed = handler.entry("Perms").slice(0, BLOCK);
  if (handler.revision < 5 || sealed.length < BLOCK) return -1;
  const plain = ecb(key, { disablePadding: true }).decrypt(sealed);
  const valid = equalBytes(plain.subarray(9, 12), latin1("adb"));
  return valid ? new DataView(plain.buffer, plain.byteOffset).getInt32(0, true) : -1;
}

function authenticate(handler: Handler, password: string | undefined): Access {
  const text = password ?? "";
  const modern = handler.revision >= 5;
  // The empty password comes last: one password may be given for a batch in which some files need none.
  const spellings = modern
    ? [...new Set([text.normalize("NFKC"), text, ""])].map(utf8)
    : [toPdfDocEncoding(text.normalize("NFC")), ...(text ? [utf8(text), EMPTY] : [])];
  for (const spelling of spellings) {
    const access = spelling && (modern ? modernAccess : legacyAccess)(handler, spelling);
    if (access) return access;
  }
  throw text
    ? new SealwrightError(
        "pdf_password_incorrect",
        "The password does not open this PDF. Check it and try again.",
      )
    : new SealwrightError("pdf_password_required", "The PDF is encrypted. Pass its password as `password`.");
}

function aesDecrypt(key: Uint8Array, data: Uint8Array): Uint8Array {
  const whole = data.length - (data.length % BLOCK);
  if (whole < 2 * BLOCK) return EMPTY;
  const plain = rawCbc(key, data.subarray(0, BLOCK)).decrypt(data.slice(BLOCK, whole));
  const padding = plain.at(-1) as number;
  return padding <= BLOCK ? plain.subarray(0, plain.length - padding) : plain;
}

function isWellPadded(key: Uint8Array, data: Uint8Array): boolean {
  if (data.length % BLOCK !== 0 || data.length < 2 * BLOCK) return data.length === 0;
  const last = rawCbc(key, data.subarray(-2 * BLOCK, -BLOCK)).decrypt(data.slice(-BLOCK));
  const padding = last.at(-1) as number;
  return padding >= 1 && padding <= BLOCK && last.subarray(-padding).every((byte) => byte === padding);
}

function unsupported(): SealwrightError {
  return new SealwrightError(
    "pdf_encryption_unsupported",
    "The PDF is not encrypted with a password but in another way. Save a copy with a password, or with none.",
  );
}

/** Opens the standard security handler with the user's or the owner's password. */
export function openCipher(
  document: PdfDocument,
  password: string | undefined,
  context: FormatContext,
): Cipher {
  const { trailer } = document.xref;
  const encrypt = document.dict(trailer.get("Encrypt")) as PdfDict;
  const version = document.number(encrypt.get("V")) ?? 0;
  const revision = document.number(encrypt.get("R")) ?? 0;
  if (document.name(encrypt.get("Filter")) !== "Standard" || revision < 2 || revision > 6)
    throw unsupported();
  const methods = new Map<string | undefined, string | undefined>();
  for (const [name, filter] of document.dict(encrypt.get("CF")) ?? []) {
    methods.set(name, document.name(document.dict(filter)?.get("CFM")));
  }
  const length = document.number(encrypt.get("Length")) ?? 40;
  const statedLength = Math.min(Math.max(length < 40 ? length | 0 : length >> 3, 5), 16);
  const handler: Handler = {
    revision,
    keyLength: version >= 4 ? 16 : version < 2 ? 5 : statedLength,
    permissions: (document.number(encrypt.get("P")) ?? 0) | 0,
    encryptsMetadata: document.resolve(encrypt.get("EncryptMetadata")) !== false,
    id: document.bytes(document.array(trailer.get("ID"))[0]) ?? EMPTY,
    hashing: context.hashing,
    entry: (key) => document.bytes(encrypt.get(key)) ?? EMPTY,
  };
  const { key, owner } = authenticate(handler, password);
  const [forStrings, forStreams] = ["StrF", "StmF"].map((entry) => document.name(encrypt.get(entry)));

  const methodFor = (stream: PdfDict | undefined): string => {
    const type = stream?.get("Type");
    if (type === "XRef" || (type === "Metadata" && !handler.encryptsMetadata)) return "None";
    if (version < 4) return "V2";
    let filter = stream ? forStreams : forStrings;
    if (stream && [stream.get("Filter")].flat()[0] === "Crypt") {
      filter = document.name(document.dict([stream.get("DecodeParms")].flat()[0])?.get("Name"));
    }
    const method = methods.get(filter) ?? "None";
    if (!(revision >= 5 ? ["None", "AESV3"] : ["None", "V2", "AESV2"]).includes(method)) throw unsupported();
    return method;
  };
  /** Algorithm 1. */
  const objectKey = ({ num, gen }: PdfRef, method: string) => {
    if (method === "AESV3") return key;
    const salt = method === "AESV2" ? latin1("sAlT") : EMPTY;
    const hash = context.hashing.digest(
      "md5",
      concat([key, littleEndian(num, 3), littleEndian(gen, 2), salt]),
    );
    return Uint8Array.from(hash.subarray(0, key.length + 5));
  };
  const transform =
    (aes: (key: Uint8Array, data: Uint8Array) => Uint8Array): Cipher["encrypt"] =>
    (data, ref, stream) => {
      const method = methodFor(stream);
      return method === "None" ? data : (method === "V2" ? rc4 : aes)(objectKey(ref, method), data);
    };
  // Revision 2 has no flags above the sixth, whatever its /P holds there.
  const granted = handler.permissions & sealedPermissions(handler, key) & (revision === 2 ? 0x3f : -1);
  return {
    permissions: owner ? -1 : granted,
    decrypt: transform(aesDecrypt),
    isWellPadded(data, ref, stream) {
      const method = methodFor(stream);
      return !method.startsWith("AES") || isWellPadded(objectKey(ref, method), data);
    },
    encrypt: transform((aesKey, data) => {
      const iv = Uint8Array.from(context.random(BLOCK));
      return concat([iv, cbc(aesKey, iv).encrypt(Uint8Array.from(data))]);
    }),
  };
}
