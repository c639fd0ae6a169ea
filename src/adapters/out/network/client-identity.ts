import { createPrivateKey } from "node:crypto";
import { configError } from "../../../app/config/config-error.ts";
import type { ClientCertificate } from "../../../app/config/shared-types.ts";
import { readCertificates, requireSecret } from "../../../app/config/values.ts";
import { toHex } from "../../../domain/basics/bytes/encodings.ts";
import { decodeText } from "../../../domain/basics/bytes/text.ts";
import { DEFAULT_LIMITS } from "../../../domain/basics/limits.ts";
import { toPem } from "../../../domain/encodings/der/pem.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import type { Surroundings } from "../../../ports/surroundings.ts";
import { nativeCrypto } from "../crypto/node/crypto.ts";
import type { ClientIdentity } from "./http.ts";

const PATH = ["tsa", "clientCertificate"];

const chainPem = (chain: readonly Certificate[]) =>
  chain.map(({ der }) => toPem("CERTIFICATE", der)).join("");

/** Our own reader, since OpenSSL 3 refuses the older ciphers that many CAs still export with. */
async function fromPkcs12(file: Uint8Array, password = ""): Promise<ClientIdentity> {
  const { readPkcs12 } = await import("../../../domain/pki/pkcs12/bundle.ts");
  const { passwordCrypto } = await import("../crypto/node/password-crypto.ts");
  const [only, ...others] = (await readPkcs12(file, password, DEFAULT_LIMITS.chainLength, passwordCrypto))
    .keys;
  if (!only || others.length > 0)
    throw configError([...PATH, "pkcs12"], "must hold one key, with its certificate");
  return { key: toPem("PRIVATE KEY", only.pkcs8), cert: chainPem(only.chain) };
}

function fromPem(file: Uint8Array, passphrase = "", chain: readonly Certificate[] = []): ClientIdentity {
  try {
    const key = createPrivateKey({ key: decodeText(file), passphrase }).export({
      type: "pkcs8",
      format: "pem",
    });
    return { key: String(key), cert: chainPem(chain) };
  } catch {
    throw configError([...PATH, "privateKey"], "is not a private key in PEM, or its password is wrong");
  }
}

const opened = new WeakMap<ClientCertificate, { revision: string; identity: Promise<ClientIdentity> }>();

/** The files are read each time, so that a renewed certificate is picked up, and decrypted only when they change. */
export async function clientIdentity(
  config: ClientCertificate,
  files: Surroundings,
): Promise<ClientIdentity> {
  const password = config.password && requireSecret(config.password, files, [...PATH, "password"]);
  const isBundle = "pkcs12" in config;
  const file = files.readFile(isBundle ? config.pkcs12 : config.privateKey);
  const chain = isBundle ? [] : readCertificates(config.chain, files, [...PATH, "chain"]);
  const revision = [
    toHex(nativeCrypto.digest("sha256", file)),
    chain.map(({ sha256 }) => sha256),
    password,
  ].join();
  const known = opened.get(config);
  if (known?.revision === revision) return known.identity;
  const identity = isBundle ? fromPkcs12(file, password) : Promise.resolve(fromPem(file, password, chain));
  opened.set(config, { revision, identity });
  return identity;
}
