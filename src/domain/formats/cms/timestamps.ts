import { EMPTY } from "../../basics/bytes/bytes.ts";
import type { FormatContext } from "../../basics/context.ts";
import type { HashName } from "../../basics/hashes.ts";
import type { DerNode } from "../../encodings/der/node.ts";
import { Tag } from "../../encodings/der/tags.ts";
import { AttributeOid } from "../../pki/cms/oids.ts";
import { readingCms, type SignedData } from "../../pki/cms/signed-data.ts";
import type { Attribute, SignerInfo } from "../../pki/cms/signer-info.ts";
import { parseTimestampToken, type TimestampToken } from "../../pki/timestamp/token.ts";
import type { EmbeddedTimestamp } from "../common/signature.ts";
import { archiveV2Imprint, archiveV3Input, readHashIndex } from "./archive-imprint.ts";
import { escImprint, referencesImprint } from "./references-imprint.ts";
import type { SignedContent } from "./signed-content.ts";

const KINDS: Readonly<Record<string, EmbeddedTimestamp["kind"]>> = {
  [AttributeOid.contentTimestamp]: "content",
  [AttributeOid.signatureTimestamp]: "signature",
  [AttributeOid.escTimestamp]: "references",
  [AttributeOid.referencesTimestamp]: "references",
  [AttributeOid.archiveTimestampV2]: "archive",
  [AttributeOid.archiveTimestampV3]: "archive",
};

/** Some signers wrap the token in an OCTET STRING. */
const tokenBytes = (value: DerNode) => (value.tag === Tag.octetString ? value.content : value.raw);

interface Found {
  readonly attribute: Attribute;
  readonly token: TimestampToken;
}

/** A signer's timestamps of every kind, oldest first. */
export function signerTimestamps(
  data: SignedData,
  signer: SignerInfo,
  content: SignedContent,
  { hashing, limits }: FormatContext,
): EmbeddedTimestamp[] {
  const found: Found[] = [...signer.signedAttributes, ...signer.unsignedAttributes]
    .filter(({ oid }) => KINDS[oid])
    .flatMap((attribute) =>
      attribute.values.map((value) => ({ attribute, token: parseTimestampToken(tokenBytes(value), limits) })),
    )
    .sort((a, b) => a.token.time.getTime() - b.token.time.getTime());

  const indexOf = (token: TimestampToken) => readingCms(() => readHashIndex(data, signer, token, hashing));

  /** An archive-time-stamp-v2 covers every unsigned attribute but those that hold it or a later one. */
  function coveredByLegacy(position: number): Attribute[] {
    const later = found.slice(position).filter(({ attribute }) => KINDS[attribute.oid] === "archive");
    const holders = new Set(later.map(({ attribute }) => attribute));
    return signer.unsignedAttributes.filter((one) => !holders.has(one));
  }

  function protects({ attribute, token }: Found, position: number, earlier: TimestampToken): boolean {
    const holder = found.find((other) => other.token === earlier)?.attribute;
    if (!holder) return false;
    if (signer.signedAttributes.includes(holder)) return true;
    if (attribute.oid !== AttributeOid.archiveTimestampV3) return coveredByLegacy(position).includes(holder);
    return indexOf(token)?.lists(holder, earlier.der) === true;
  }

  async function imprint({ attribute, token }: Found, position: number, hash: HashName): Promise<Uint8Array> {
    switch (attribute.oid) {
      case AttributeOid.contentTimestamp:
        return content.digest(hash);
      case AttributeOid.signatureTimestamp:
        return hashing.digest(hash, signer.signature);
      case AttributeOid.escTimestamp:
        return escImprint(signer, token, hashing);
      case AttributeOid.referencesTimestamp:
        return referencesImprint(signer, token, hashing);
      case AttributeOid.archiveTimestampV3: {
        const index = indexOf(token);
        if (!index?.complete) return EMPTY;
        return hashing.digest(hash, archiveV3Input(data, signer, await content.digest(hash), index.der));
      }
      default: {
        const detached = data.content ? undefined : content.source();
        return archiveV2Imprint(data, signer, token, coveredByLegacy(position), detached, hashing);
      }
    }
  }

  return found.map((entry, position) => ({
    kind: KINDS[entry.attribute.oid] as EmbeddedTimestamp["kind"],
    token: entry.token,
    imprint: (hash) => imprint(entry, position, hash),
    protects: (earlier) => protects(entry, position, earlier),
  }));
}
