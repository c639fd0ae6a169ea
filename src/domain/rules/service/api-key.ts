import { toBase64Url, toHex } from "../../basics/bytes/encodings.ts";

const PREFIX = "swk_";
const ID_BYTES = 6;
const SECRET_BYTES = 32;

/** `swk_ID_SECRET`. The id is public, so that a key can be listed and revoked without being shown. */
export function newApiKey(random: (length: number) => Uint8Array): { id: string; apiKey: string } {
  const id = toHex(random(ID_BYTES));
  return { id, apiKey: `${PREFIX}${id}_${toBase64Url(random(SECRET_BYTES))}` };
}

export const isApiKey = (credential: string): boolean => credential.startsWith(PREFIX);

/** The credential in an Authorization header (RFC 6750 §2.1). */
export const bearerOf = (header: string | undefined): string | undefined =>
  /^Bearer +([\w.~+/-]+=*) *$/i.exec(header ?? "")?.[1];
