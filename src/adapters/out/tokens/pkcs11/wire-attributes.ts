import { endianness } from "node:os";
import { fromUtf8, utf8 } from "../../../../domain/basics/bytes/bytes.ts";
import { fromBigInt, toBigInt, toHex } from "../../../../domain/basics/bytes/encodings.ts";
import { AttributeSet } from "../../../../domain/rules/token/attribute-set.ts";
import {
  ATTRIBUTES,
  type AttributeName,
  type AttributeValue,
} from "../../../../domain/rules/token/attributes.ts";
import { parsePrivateKey } from "../../../../domain/rules/token/private-key.ts";
import type { WireAttribute } from "./messages.ts";

/** CK_ULONG is C's unsigned long, in the machine's byte order. */
const ULONG_BYTES = process.platform === "win32" || ["arm", "ia32"].includes(process.arch) ? 4 : 8;
const inNativeOrder = (bytes: Uint8Array) =>
  endianness() === "LE" ? new Uint8Array(bytes).reverse() : bytes;

export const readUlong = (bytes: Uint8Array): number => Number(toBigInt(inNativeOrder(bytes)));

function toWireValue(value: AttributeValue): WireAttribute["value"] {
  if (typeof value === "boolean" || typeof value === "number") return value;
  if (typeof value === "string") return toHex(utf8(value));
  if (value instanceof Uint8Array) return toHex(value);
  return value.map((mechanism) => toHex(inNativeOrder(fromBigInt(BigInt(mechanism), ULONG_BYTES)))).join("");
}

export const toWire = (attributes: AttributeSet): WireAttribute[] =>
  attributes.entries().map(([name, value]) => ({ type: ATTRIBUTES[name][0], value: toWireValue(value) }));

function fromWireValue(name: AttributeName, hex: string): AttributeValue | undefined {
  const bytes = new Uint8Array(Buffer.from(hex, "hex"));
  switch (ATTRIBUTES[name][1]) {
    case "boolean":
      return bytes.some((byte) => byte !== 0);
    case "number":
      return Number.isSafeInteger(readUlong(bytes)) ? readUlong(bytes) : undefined;
    case "text":
      return fromUtf8(bytes);
    case "bytes":
      return bytes;
    case "mechanisms":
      return Array.from({ length: bytes.length / ULONG_BYTES }, (_, n) =>
        readUlong(bytes.subarray(n * ULONG_BYTES, (n + 1) * ULONG_BYTES)),
      );
  }
}

export function fromWire(names: readonly AttributeName[], values: readonly (string | null)[]): AttributeSet {
  const entries = names.map((name, n) => [
    name,
    typeof values[n] === "string" ? fromWireValue(name, values[n]) : undefined,
  ]);
  return new AttributeSet(Object.fromEntries(entries));
}

/** From CKA_MODULUS to CKA_COEFFICIENT, in the order of PKCS#1. They are secret, so no AttributeSet ever holds them. */
const RSA_PARTS = [0x120, 0x122, 0x123, 0x124, 0x125, 0x126, 0x127, 0x128];

export function secretAttributes(pkcs8: Uint8Array): WireAttribute[] {
  const parts = parsePrivateKey(pkcs8);
  if (parts.type !== "rsa") return [{ type: ATTRIBUTES.CKA_VALUE[0], value: toHex(parts.scalar) }];
  return parts.numbers.map((number, n) => ({ type: RSA_PARTS[n] as number, value: toHex(number) }));
}
