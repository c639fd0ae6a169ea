import { toHex } from "../../../domain/basics/bytes/encodings.ts";
import { hasCode } from "../../../domain/basics/errors/error.ts";
import { samePublicKey } from "../../../domain/pki/algorithms/public-key.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import { ObjectClass } from "../../../domain/rules/token/attributes.ts";
import { PUBLIC_KEY_ATTRIBUTES } from "../../../domain/rules/token/key-attributes.ts";
import { Refusal } from "../../../domain/rules/web-signing/protocol.ts";
import type { TokenSession } from "../../../ports/token.ts";
import type { KeyConfig } from "../../config/types.ts";
import type { Settings } from "../../foundations/settings.ts";
import {
  findCertificates,
  findObjects,
  findPublicKey,
  siblingsOf,
} from "../../foundations/slots/find-key.ts";
import { SigningKey } from "../../foundations/slots/signing-key.ts";
import type { Parts } from "../parts.ts";
import type { Holder } from "./find-certificate.ts";

type Needs = Parts<keyof Settings | "keyring">;

interface Match {
  readonly name: string;
  readonly config: KeyConfig;
  readonly issuers: readonly Certificate[];
}

/** A key that the config lists keeps its name, its pinned algorithm and its chain. */
async function listedKey(parts: Needs, { slot, certificate }: Holder, signal: AbortSignal) {
  for (const [name, config] of Object.entries(slot.config.keys ?? {})) {
    try {
      const { publicKey, chain } = await new SigningKey(parts, slot, name, config).identity({ signal });
      if (samePublicKey(publicKey, certificate.publicKey))
        return {
          name,
          config,
          issuers: chain?.[0].issuer.key === certificate.issuer.key ? chain.slice(1) : [],
        };
    } catch (error) {
      if (!hasCode(error, "key_not_found", "key_ambiguous", "cert_not_found", "key_certificate_mismatch"))
        throw error;
    }
  }
  return undefined;
}

async function unlistedKey(session: TokenSession, certificate: Certificate): Promise<Match | undefined> {
  for (const handle of await findObjects(session, ObjectClass.privateKey)) {
    const attributes = await session.read(handle, ["CKA_ID", "CKA_LABEL", ...PUBLIC_KEY_ATTRIBUTES]);
    const known = await findPublicKey(session, attributes);
    const publicKeys = known
      ? [known]
      : (await findCertificates(session, siblingsOf(attributes))).map(({ publicKey }) => publicKey);
    if (!publicKeys.some((publicKey) => samePublicKey(publicKey, certificate.publicKey))) continue;
    const [id, label] = [attributes.get("CKA_ID"), attributes.get("CKA_LABEL")];
    const config = { label: label || undefined, id: id?.length ? toHex(id) : undefined };
    return { name: config.label ?? config.id ?? "", config, issuers: [] };
  }
  return undefined;
}

/** The certificate's private key, bound to that very certificate even where a renewed one shares the key. */
export async function findSigningKey(parts: Needs, holder: Holder, signal: AbortSignal): Promise<SigningKey> {
  const { slot, certificate } = holder;
  const match =
    (await listedKey(parts, holder, signal)) ??
    (await slot.use((session) => unlistedKey(session, certificate), { signal }));
  if (!match) throw new Refusal("CERT_NOT_FOUND", "The token has that certificate, but not its private key.");
  const chain = [certificate, ...match.issuers].map(({ der }) => der);
  return new SigningKey(parts, slot, match.name, { ...match.config, chain });
}
