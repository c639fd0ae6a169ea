import { utf8 } from "../../../domain/basics/bytes/bytes.ts";
import { toBase64 } from "../../../domain/basics/bytes/encodings.ts";
import { asSource, type ByteSource, readAll } from "../../../domain/basics/bytes/source.ts";
import { hasCode } from "../../../domain/basics/errors/error.ts";
import { enforceLimit } from "../../../domain/basics/limits.ts";
import { Refusal } from "../../../domain/rules/web-signing/protocol.ts";
import type { Item } from "../../../domain/rules/web-signing/request.ts";
import { chooseAlgorithm } from "../../foundations/allowed-algorithms.ts";
import type { Input } from "../../foundations/input.ts";
import type { Settings } from "../../foundations/settings.ts";
import { Keyring } from "../../foundations/slots/keyring.ts";
import type { SigningKey } from "../../foundations/slots/signing-key.ts";
import { formatNamed } from "../formats.ts";
import { operation } from "../operation.ts";
import type { Parts } from "../parts.ts";
import type { SignOptions } from "../sign/options.ts";
import { signBytes } from "../sign/raw.ts";
import { signDocument } from "../sign/sign-document.ts";

type Needs = Parts<keyof Settings | "lifecycle" | "keyring" | "audit" | "jurisdictions">;

export type ItemSigner = (item: Item, content: ByteSource, signal: AbortSignal) => Promise<ByteSource>;

/** The protocol names no padding, and what backends verify by default is PKCS#1 v1.5. */
const SHA256_ALGORITHMS = ["RS256", "ES256", "PS256"];
/** XML is parsed whole, so larger documents take turns. */
const LARGE_XML_BYTES = 8 * 1024 * 1024;

/** Lets the ordinary use cases sign with a key that has no `slot/key` name of its own. */
class OneKey extends Keyring {
  readonly #key: SigningKey;

  constructor(parts: Needs, key: SigningKey) {
    super({ ...parts, config: {} }, new Map());
    this.#key = key;
  }

  override async keyToSignWith(): Promise<SigningKey> {
    return this.#key;
  }

  override key(): SigningKey {
    return this.#key;
  }
}

async function sha256Algorithm(
  parts: Parts<"algorithms" | "allowedAlgs">,
  key: SigningKey,
): Promise<string | undefined> {
  const identity = await key.identity({});
  const choice = await key.algorithmChoice(identity);
  return SHA256_ALGORITHMS.find((requested) => {
    try {
      return chooseAlgorithm(parts, identity.publicKey, { ...choice, requested });
    } catch (error) {
      if (hasCode(error, "disallowed_alg", "incompatible_alg", "mechanism_unsupported")) return false;
      throw error;
    }
  });
}

/** Inline text is sent on as UTF-8, so under another declaration its accents would be signed garbled. */
function refuseMislabelled(xml: string): void {
  const declared = /^\ufeff?<\?xml[^>]*\sencoding\s*=\s*["']([^"']*)/.exec(xml)?.[1];
  if (declared && !/^utf-?8$/i.test(declared) && /\P{ASCII}/u.test(xml))
    throw new Refusal(
      "SIGN_FAILED",
      "Inline XML is UTF-8, but this declares another encoding. Correct the declaration.",
    );
}

/** §8.2. Each signature goes through the ordinary use cases, and so into the audit log. */
export async function itemSigner(
  parts: Needs,
  key: SigningKey,
  { actor, baseline }: Pick<SignOptions, "actor" | "baseline">,
): Promise<ItemSigner> {
  const withKey = { ...parts, keyring: new OneKey(parts, key) };
  const sign = (format: string, document: Input, options: SignOptions & Record<string, unknown>) =>
    operation(
      parts,
      options,
      async () => (await signDocument(withKey, await formatNamed(parts, format), document, options)).envelope,
    );
  const alg = await sha256Algorithm(parts, key);
  let turn: Promise<unknown> = Promise.resolve();

  async function signXml({ xml }: Item, content: ByteSource, options: SignOptions) {
    enforceLimit(parts.limits, "xmlBytes", content.size, "The XML document's size");
    const { locateSignature } = await import("../../../domain/rules/web-signing/xml-location.ts");
    const located = xml && locateSignature(readAll(content), xml, parts.limits);
    const document = located && located.bytes.length !== content.size ? located.bytes : content;
    return sign("xades", document, { ...options, ...located?.options });
  }

  return async (item, content, signal) => {
    const options = { actor, alg, baseline, signal };
    switch (item.output) {
      case "pdf":
        return sign("pades", content, { ...options, label: item.label });
      case "binary":
        return sign("cades", content, { ...options, packaging: "attached" });
      case "xml": {
        if (typeof item.content === "string") refuseMislabelled(item.content);
        if (content.size < LARGE_XML_BYTES) return signXml(item, content, options);
        const signed = turn.then(() => signXml(item, content, options));
        turn = signed.catch(() => {});
        return signed;
      }
      case "string": {
        const message = 'A "string" is signed with SHA-256, which is not allowed for this key. Use "binary".';
        if (!alg) throw new Refusal("SIGN_FAILED", message);
        return asSource(
          utf8(
            `SHA256:${toBase64(await operation(parts, options, () => signBytes(withKey, content, { actor, alg, signal })))}`,
          ),
        );
      }
    }
  };
}
