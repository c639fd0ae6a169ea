import { fromUtf8 } from "../../basics/bytes/bytes.ts";
import { fromBase64Url } from "../../basics/bytes/encodings.ts";
import { type ByteSource, readAll } from "../../basics/bytes/source.ts";
import { decodeText } from "../../basics/bytes/text.ts";
import { isRecord, parseJson } from "../../basics/json.ts";
import { DEFAULT_LIMITS } from "../../basics/limits.ts";
import { FLAG, oneOf, type TableOf, TEXT } from "../../basics/options/table.ts";
import type { FormatDescription } from "../common/description.ts";
import { HEAD_BYTES } from "../common/detect.ts";
import { CLAIMS, PAYLOAD, PAYLOADS } from "../common/options.ts";
import { EXTRA_HEADERS, JWS } from "../jws/description.ts";
import type { JadesReadOptions, JadesSignOptions } from "./options.ts";

/** The signed parameters that TS 119 182-1 §5.2 adds to those of RFC 7515. */
export const ETSI_PARAMETERS = [
  "sigT",
  "x5t#o",
  "sigX5ts",
  "srCms",
  "sigPl",
  "srAts",
  "adoTst",
  "sigPId",
  "sigD",
];

/** Half of the longest string that a runtime holds. */
const MOST_SEARCHED = 256 << 20;

function isJadesHeader(encoded: string): boolean {
  const bytes = encoded.length < 2 * DEFAULT_LIMITS.jwsHeaderBytes && fromBase64Url(encoded);
  const header = bytes && parseJson(fromUtf8(bytes), { ...DEFAULT_LIMITS, nestingDepth: Infinity });
  if (!isRecord(header)) return false;
  return (
    ETSI_PARAMETERS.some((name) => name in header) || (typeof header.iat === "number" && "x5t#S256" in header)
  );
}

/** A JWS with anything of ETSI's in it. A JSON form may have its headers after a long payload. */
function isJades(document: ByteSource): boolean {
  if (!JWS.reads?.(document)) return false;
  const textOf = (length: number) => decodeText(document.read(0, length)).trimStart();
  if (!textOf(HEAD_BYTES).startsWith("{"))
    return isJadesHeader(textOf(4 * DEFAULT_LIMITS.jwsHeaderBytes).split(".", 1)[0] ?? "");
  if (document.size > MOST_SEARCHED) return false;
  let left = DEFAULT_LIMITS.signatures;
  for (const [, header] of decodeText(readAll(document)).matchAll(
    /"etsiU"\s*:|"protected"\s*:\s*"([\w-]*)/g,
  )) {
    if (header === undefined || isJadesHeader(header)) return true;
    if (--left === 0) break;
  }
  return false;
}

const readOptions: TableOf<Omit<JadesReadOptions, "requiredHeaders">> = {
  ...PAYLOAD,
  ...PAYLOADS,
  httpHeaders: {
    type: { kind: "map", of: TEXT },
    flag: "--http-header <name=value>",
    summary: "the headers of an HTTP message, whose body is the content",
  },
};

const signOptions: TableOf<Omit<JadesSignOptions, "policy">> = {
  packaging: {
    type: oneOf("attached", "enveloping", "detached"),
    flag: "--packaging <packaging>",
    summary: "where the content goes",
    mistakenFor: ["attached", "detached"],
    details: "Default `attached`, which `enveloping` also means.",
  },
  serialization: {
    type: oneOf("compact", "flattened", "general"),
    flag: "--serialization <form>",
    summary: "the form (default: compact at baseline b, and flattened above)",
  },
  mechanism: {
    type: oneOf("ObjectIdByURI", "ObjectIdByURIHash"),
    flag: "--mechanism <mechanism>",
    mistakenFor: ["sigD"],
    summary: "detach the content, and name it in sigD",
  },
  fileName: {
    type: TEXT,
    flag: "--file-name <name>",
    summary: "with a mechanism, the name that sigD gives the content",
  },
  mimeType: { type: TEXT, flag: "--mime-type <type>", summary: "the content's media type, which is signed" },
  sigT: { type: FLAG, flag: "--sig-t", summary: "write the time as sigT in place of iat, as banks demand" },
  cosign: { type: FLAG, flag: "--cosign", summary: "add a signer to an existing signature file" },
  ...readOptions,
  extraHeaders: EXTRA_HEADERS,
  ...CLAIMS,
};

export const JADES: FormatDescription = {
  name: "jades",
  shortName: "jades",
  signOptions,
  readOptions,
  verifyOptions: {
    requiredHeaders: {
      type: { kind: "list", of: TEXT },
      refusesNull: true,
      flag: "--require-header <name>",
      mistakenFor: ["signedHeaders"],
      summary: "the HTTP headers that must be signed",
    },
  },
  isExtendable: true,
  isEnvelope: true,
  mediaTypes: ["application/jose", "application/jose+json"],
  title: () => "JAdES",
  extension: ({ cosign }) => (cosign ? undefined : ".jws"),
  reads: isJades,
};
