import type { ProviderConfig } from "../../../../app/config/provider-types.ts";
import { EMPTY } from "../../../../domain/basics/bytes/bytes.ts";
import { fromBase64, toBase64 } from "../../../../domain/basics/bytes/encodings.ts";
import type { HashName } from "../../../../domain/basics/hashes.ts";
import { ed25519Spki, parsePublicKey, samePublicKey } from "../../../../domain/pki/algorithms/public-key.ts";
import { loadCertificates } from "../../../../domain/pki/x509/bundle.ts";
import type { Http } from "../../network/http.ts";
import type { SlotSurroundings } from "../held/secrets.ts";
import { unexpected } from "./failures.ts";
import { jsonCalls, recordAt } from "./json-service.ts";
import type { Provider } from "./provider.ts";
import { publicKeyOfPem, schemesFitting } from "./provider.ts";

const NAME = "Vault";

const hashName = (hash: HashName) => (hash === "sha1" ? hash : hash.replace(/^sha(\d{3})$/, "sha2-$1"));

/** An Ed25519 key comes as bare base64, and the others as PEM. */
const publicKeyOf = (text: string) =>
  text.includes("-----") ? publicKeyOfPem(text) : parsePublicKey(ed25519Spki(fromBase64(text) ?? EMPTY));

/** The transit engine of HashiCorp Vault and OpenBao. */
export function vault(
  { url, token, mount = "transit", namespace }: ProviderConfig & { type: "vault" },
  http: Http,
  surroundings: SlotSurroundings,
): Provider {
  const headers = (secret: string) => ({
    "x-vault-token": secret,
    ...(namespace && { "x-vault-namespace": namespace }),
  });
  const call = jsonCalls({ name: NAME, url, token, headers }, http, surroundings);
  const engine = `v1/${mount.split("/").filter(Boolean).map(encodeURIComponent).join("/")}`;
  return {
    name: NAME,
    async open({ label, version: wanted, certificates }, signal) {
      const name = encodeURIComponent(label);
      const versions = Object.entries(
        recordAt(recordAt((await call(`${engine}/keys/${name}`, undefined, signal)).data).keys),
      )
        .flatMap(([version, about]) => {
          const { public_key: text, certificate_chain: chain } = recordAt(about);
          return typeof text === "string" && version === (wanted ?? version)
            ? { version: Number(version), publicKey: publicKeyOf(text), chain }
            : [];
        })
        .sort((a, b) => b.version - a.version);
      // After a rotation, the certificate is still for the version that it was issued for.
      const found =
        versions.find(({ publicKey }) =>
          certificates.some((one) => samePublicKey(one.publicKey, publicKey)),
        ) ?? versions[0];
      if (!found) throw unexpected(NAME, "has no such version of a signing key");
      const { version, publicKey, chain } = found;
      return {
        publicKey,
        certificates: typeof chain === "string" && chain ? loadCertificates(chain) : [],
        schemes: schemesFitting(
          publicKey,
          ({ family, hash }) => family !== "ml-dsa" && hash.startsWith("sha"),
        ),
        async sign({ scheme: { family, hash }, digest, message, signal: own }) {
          const whole = family === "eddsa" ? message : undefined;
          const body = {
            input: toBase64(whole ?? digest),
            key_version: version,
            ...(!whole && { prehashed: true }),
            // The default salt is the longest, which verifiers of JWS and XML refuse.
            ...(family === "rsa-pss" && { signature_algorithm: "pss", salt_length: "hash" }),
            ...(family === "rsa-pkcs1" && { signature_algorithm: "pkcs1v15" }),
          };
          const { signature } = recordAt(
            (await call(`${engine}/sign/${name}${whole ? "" : `/${hashName(hash)}`}`, body, own)).data,
          );
          return fromBase64(String(signature).replace(/^vault:v\d+:/, ""));
        },
      };
    },
  };
}
