import type { SlotConfig } from "../../../../app/config/types.ts";
import { readCertificates } from "../../../../app/config/values.ts";
import { utf8 } from "../../../../domain/basics/bytes/bytes.ts";
import { decodeText } from "../../../../domain/basics/bytes/text.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { PublicKey } from "../../../../domain/pki/algorithms/public-key.ts";
import { parsePublicKey } from "../../../../domain/pki/algorithms/public-key.ts";
import type { PasswordCrypto } from "../../../../domain/pki/pkcs12/password.ts";
import { readPrivateKey } from "../../../../domain/pki/pkcs12/private-key.ts";
import { signingKeyOf } from "../../../../domain/pki/pkcs12/signing-key.ts";
import { loadCertificates } from "../../../../domain/pki/x509/bundle.ts";
import type { Certificate } from "../../../../domain/pki/x509/certificate.ts";
import type { Token } from "../../../../ports/token.ts";
import { chainFor, type HeldKey, leafAmong, tokenOf } from "../held/held-key.ts";
import type { SlotSurroundings } from "../held/secrets.ts";
import { pinOf } from "../held/secrets.ts";
import { type Signing, signingWithCryptoKey } from "./web-signer.ts";

/** How a runtime opens key files, and signs with what is in them. */
export interface KeyRuntime {
  passwordCrypto(): Promise<PasswordCrypto>;
  signing(pkcs8: Uint8Array, publicKey: PublicKey): Promise<Signing>;
}

export interface MemoryKeySource {
  readonly pkcs12?: Uint8Array | string | undefined;
  readonly privateKey?: Uint8Array | string | object | undefined;
  readonly password?: string | undefined;
  readonly select?: string | undefined;
  readonly certificates: readonly Certificate[];
}

/** A file that is exported with every CA of its issuer is still one key's file. */
const MOST_CERTIFICATES = 256;

const isCryptoKey = (key: object): key is CryptoKey => "usages" in key && "algorithm" in key;

/** Node's `KeyObject`, known by its shape so that the portable core needs no import for it. */
function exported(key: object): Uint8Array {
  const { type, export: write } = key as { type?: unknown; export?: unknown };
  if (type === "private" && typeof write === "function")
    return write.call(key, { format: "der", type: "pkcs8" });
  throw new SealwrightError(
    "private_key_invalid",
    "`privateKey` must be PEM, DER, a CryptoKey or a KeyObject, and a private one.",
  );
}

async function fromPkcs12(
  file: Uint8Array | string,
  { password = "", select }: MemoryKeySource,
  crypto: PasswordCrypto,
) {
  const { readPkcs12 } = await import("../../../../domain/pki/pkcs12/bundle.ts");
  const { keys } = await readPkcs12(
    typeof file === "string" ? utf8(file) : new Uint8Array(file),
    password,
    MOST_CERTIFICATES,
    crypto,
  );
  const { pkcs8, chain } = signingKeyOf(keys, select);
  for (const other of keys) if (other.pkcs8 !== pkcs8) other.pkcs8.fill(0);
  return { pkcs8, own: chain };
}

async function fromKeyFile(
  key: Uint8Array | string | object,
  password: string | undefined,
  crypto: PasswordCrypto,
) {
  const file =
    typeof key === "string" ? key : new Uint8Array(key instanceof Uint8Array ? key : exported(key));
  // A PEM file often holds the key and its certificates together.
  const hasCertificates = (typeof file === "string" ? file : decodeText(file)).includes(
    "-----BEGIN CERTIFICATE",
  );
  return {
    pkcs8: await readPrivateKey(file, password, crypto),
    own: hasCertificates ? loadCertificates(file) : [],
  };
}

export async function memoryKey(source: MemoryKeySource, runtime: KeyRuntime): Promise<HeldKey> {
  const { pkcs12, privateKey = "" } = source;
  if (pkcs12 === undefined && typeof privateKey === "object" && isCryptoKey(privateKey)) {
    const { publicKey } = leafAmong(source.certificates, undefined, "the private key");
    return { publicKey, certificates: source.certificates, ...signingWithCryptoKey(privateKey, publicKey) };
  }
  const crypto = await runtime.passwordCrypto();
  const { pkcs8, own } = await (pkcs12 === undefined
    ? fromKeyFile(privateKey, source.password, crypto)
    : fromPkcs12(pkcs12, source, crypto));
  try {
    const spki = await crypto.publicHalf(pkcs8);
    if (!spki)
      throw new SealwrightError(
        "private_key_invalid",
        "The private key is damaged, or of a kind that this runtime lacks. Use an RSA, EC or Ed25519 key.",
      );
    const certificates = chainFor(parsePublicKey(spki), source.certificates, own, "the private key");
    const { publicKey } = leafAmong(certificates, parsePublicKey(spki), "the private key");
    return { publicKey, certificates, ...(await runtime.signing(pkcs8, publicKey)) };
  } finally {
    pkcs8.fill(0);
  }
}

/** The one key of a config's `memory` slot. */
export async function memoryToken(
  slot: SlotConfig,
  surroundings: SlotSurroundings,
  runtime: KeyRuntime,
): Promise<Token> {
  const { name, files } = surroundings;
  const path = (slot.pkcs12 ?? slot.privateKey) as string;
  const keys = Object.values(slot.keys ?? {});
  const source = {
    [slot.pkcs12 === undefined ? "privateKey" : "pkcs12"]: files.readFile(path),
    password: await pinOf(slot, path, surroundings),
    select: slot.select,
    certificates: [slot.chain, ...keys.map(({ chain }) => chain)].flatMap((chain) =>
      readCertificates(chain, files, ["slots", name, "chain"]),
    ),
  };
  const [[keyName, key] = []] = Object.entries(slot.keys ?? {});
  const label = key?.label ?? keyName ?? "signing";
  return tokenOf("memory", new Map([[label, await memoryKey(source, runtime)]]));
}
