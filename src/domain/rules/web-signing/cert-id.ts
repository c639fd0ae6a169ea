import { toHex } from "../../basics/bytes/encodings.ts";
import type { Hashing } from "../../basics/hashes.ts";
import type { Certificate } from "../../pki/x509/certificate.ts";

const MAX_DIGITS = 160;

const withoutLeadingZeros = (digits: string) => digits.replace(/^0+(?=.)/, "");

/**
 * The ways to read a `certId` (§9.3), surest first: a thumbprint, a serial in hex, a serial in decimal.
 * Windows' certificate dialog adds invisible direction marks to what is copied from it.
 */
export function certIdReadings(certId: string, hashing: Hashing): ((certificate: Certificate) => boolean)[] {
  const plain = certId.replace(/[\s\p{Cf}]/gu, "").toLowerCase();
  const hex = plain.replace(/^0x/, "").replace(/[:-]/g, "");
  if (!/^[0-9a-f]+$/.test(hex) || hex.length > MAX_DIGITS) return [];
  return [
    ({ sha256, der }) => hex === sha256 || (hex.length === 40 && hex === toHex(hashing.digest("sha1", der))),
    ({ serial }) => withoutLeadingZeros(serial) === withoutLeadingZeros(hex),
    ({ serialNumber }) => /^\d+$/.test(plain) && serialNumber === BigInt(plain),
  ];
}
