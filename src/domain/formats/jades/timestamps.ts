import { utf8 } from "../../basics/bytes/bytes.ts";
import type { ByteSource } from "../../basics/bytes/source.ts";
import type { FormatContext } from "../../basics/context.ts";
import { hasCode, SealwrightError } from "../../basics/errors/error.ts";
import { digestOf } from "../../basics/hashes.ts";
import type { Limits } from "../../basics/limits.ts";
import { parseTimestampToken, type TimestampToken } from "../../pki/timestamp/token.ts";
import type { Evidence } from "../../pki/x509/evidence.ts";
import type { EmbeddedTimestamp } from "../common/signature.ts";
import { malformedJws } from "../jws/header.ts";
import type { SerializedSignature } from "../jws/serialization.ts";
import { listOf, memberOf } from "./claims.ts";
import type { Content } from "./content.ts";
import { derOf, type Item, isClear } from "./etsi-u.ts";

/** What timestamps are made over. */
export interface Stamped {
  readonly entry: SerializedSignature;
  readonly content: Content;
  readonly items: readonly Item[];
}

type Pieces = readonly (ByteSource | Uint8Array)[];

const KINDS: ReadonlyMap<string, EmbeddedTimestamp["kind"]> = new Map([
  ["adoTst", "content"],
  ["sigTst", "signature"],
  ["sigRTst", "references"],
  ["rfsTst", "references"],
  ["arcTst", "archive"],
]);

const REFERENCES = ["xRefs", "rRefs", "axRefs", "arRefs"];

/** Items in clear JSON have no one spelling, and the standard names no canonical form for them. */
function textOf(items: readonly Item[]): string {
  if (!isClear(items)) return items.map(({ text }) => text).join("");
  throw new SealwrightError(
    "unsupported_alg",
    "The etsiU is in clear JSON, which no timestamp can cover. Stay at baseline lt, or have it made in base64url.",
  );
}

/** What a timestamp of this name is over, when `items` come before it (TS 119 182-1 §5.3.4, §5.3.6.2.3, §A.1.5). */
export function stampedInput(name: string, { entry, content, items }: Stamped): Pieces {
  const only = (names: readonly string[]) => textOf(items.filter((item) => names.includes(item.name)));
  switch (name) {
    case "adoTst":
      return [content.stamped()];
    case "sigTst":
      return [utf8(entry.signature)];
    case "sigRTst":
      return [utf8(`${entry.signature}.${only(["sigTst", ...REFERENCES])}`)];
    case "rfsTst":
      return [utf8(only(REFERENCES))];
    default:
      return [content.stamped(), utf8(`.${entry.protectedHeader}.${entry.signature}.${textOf(items)}`)];
  }
}

function tokenIn(name: string, der: Uint8Array, limits: Limits): TimestampToken {
  try {
    return parseTimestampToken(der, limits);
  } catch (error) {
    if (!hasCode(error, "cms_codec")) throw error;
    // The parser's own message speaks of a CMS file.
    const message = `The JWS has a damaged timestamp in its ${name}. Ask the signer for the original.`;
    throw new SealwrightError("cms_codec", message, {}, { cause: error });
  }
}

/** In the order of the list, which is oldest first. `count` is told of those that cost a pass over content. */
export function timestampsOf(
  signature: Stamped,
  adoTst: unknown,
  evidenceOf: (items: readonly Item[]) => Evidence,
  { hashing, limits }: FormatContext,
  count: (tokens: number) => void,
): EmbeddedTimestamp[] {
  const { items } = signature;
  // Only the protected header can show that a timestamp came before the signature.
  const holders = items.flatMap((item, place) => (item.name === "adoTst" ? [] : [{ ...item, place }]));
  const found = [
    ...(adoTst === undefined ? [] : [{ name: "adoTst", value: adoTst, place: -1 }]),
    ...holders,
  ].flatMap(({ name, value, place }) => {
    const kind = KINDS.get(name);
    if (!kind) return [];
    const tokens = listOf(memberOf(value, "tstTokens")).map(derOf);
    if (kind !== "signature") count(tokens.length);
    return (tokens.length > 0 ? tokens : [undefined]).map((der) => {
      if (!der) throw malformedJws(`has a ${name} without a token in base64`);
      return { name, kind, place, token: tokenIn(name, der, limits) };
    });
  });
  const places = new Map(found.map(({ token, place }) => [token, place]));
  return found.map(({ name, kind, place, token }) => {
    const before = () => items.slice(0, name === "sigTst" ? 0 : Math.max(place, 0));
    return {
      kind,
      token,
      imprint: async (hash) =>
        digestOf(hashing, hash, ...stampedInput(name, { ...signature, items: before() })),
      protects: (earlier) => (places.get(earlier) ?? place) < place,
      sealed: () => evidenceOf(before()),
    };
  });
}
