// What the signer states in the protected header (TS 119 182-1 §5.1 and §5.2).

import { EMPTY, equalBytes } from "../../basics/bytes/bytes.ts";
import { fromBase64Url } from "../../basics/bytes/encodings.ts";
import type { Hashing } from "../../basics/hashes.ts";
import { isRecord } from "../../basics/json.ts";
import type { SignaturePolicy } from "../../pki/cms/signature-policy.ts";
import type { Certificate } from "../../pki/x509/certificate.ts";
import { commitmentName } from "../common/commitments.ts";
import { malformedJws } from "../jws/header.ts";
import { hashNamed, requireHashNamed } from "./hash-names.ts";

type Header = Readonly<Record<string, unknown>>;

const RFC_3339 = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)$/;

const END_OF_SIG_T = Date.UTC(2025, 6, 15);

export const memberOf = (value: unknown, name: string): unknown =>
  isRecord(value) ? value[name] : undefined;
export const listOf = (value: unknown): readonly unknown[] => (Array.isArray(value) ? value : []);
const textOf = (value: unknown) => (typeof value === "string" ? value : undefined);
const idOf = (identifier: unknown) => textOf(memberOf(identifier, "id"))?.replace(/^urn:oid:/i, "");

export function claimedTime({ sigT, iat }: Header): Date | undefined {
  if (sigT === undefined && iat === undefined) return undefined;
  const seconds = sigT === undefined && typeof iat === "number" ? iat : Number.NaN;
  const time = new Date(typeof sigT === "string" && RFC_3339.test(sigT) ? sigT : seconds * 1000);
  if (Number.isNaN(time.getTime())) throw malformedJws("has a sigT or iat that is not a time");
  return time;
}

export function claimedPolicy({ sigPId }: Header): SignaturePolicy | undefined {
  const id = idOf(memberOf(sigPId, "id"));
  if (id === undefined) return undefined;
  const hash = hashNamed(memberOf(sigPId, "digAlg"));
  const digest = hash && fromBase64Url(textOf(memberOf(sigPId, "digVal")) ?? "");
  const uri = listOf(memberOf(sigPId, "sigPQuals"))
    .map((qualifier) => textOf(memberOf(qualifier, "spURI")))
    .find(Boolean);
  // The digest is optional here. An empty one matches no policy's.
  return { id, hash: hash ?? "sha256", digest: digest ?? EMPTY, uri };
}

/** Whether a certificate is the one that all of the header's digests name. Undefined if it has none. */
export function certificateReference(
  header: Header,
  hashing: Hashing,
): ((certificate: Certificate) => boolean) | undefined {
  const { "x5t#S256": sha256, "x5t#o": other, sigX5ts: path } = header;
  const references = [
    ...(sha256 === undefined ? [] : [{ digAlg: "S256", digVal: sha256 }]),
    ...(other === undefined ? [] : [other]),
    ...(path === undefined ? [] : [listOf(path)[0]]),
  ].map((reference) => {
    const digest = fromBase64Url(textOf(memberOf(reference, "digVal")) ?? "");
    if (!digest?.length) throw malformedJws("names its certificate by a digest that is not base64url");
    return { hash: requireHashNamed(memberOf(reference, "digAlg")), digest };
  });
  if (references.length === 0) return undefined;
  return ({ der }) => references.every(({ hash, digest }) => equalBytes(hashing.digest(hash, der), digest));
}

const PLACE = [
  "streetAddress",
  "postOfficeBoxNumber",
  "postalCode",
  "addressLocality",
  "addressRegion",
  "addressCountry",
];

export const namesCertificate = (header: Header): boolean =>
  ["x5c", "x5t#S256", "x5t#o", "sigX5ts"].some((name) => name in header);

/** Why a signature that may well hold is not a baseline JAdES signature (§6.3). */
function departureOf(header: Header): string | undefined {
  if (!("alg" in header)) return "its protected header does not name the algorithm";
  if (!namesCertificate(header)) return "its protected header does not name the certificate";
  if ("sigT" in header === "iat" in header) return "it must state its time in either iat or sigT";
  if ("sigT" in header && Number(claimedTime(header)) >= END_OF_SIG_T)
    return "since 15 July 2025 it must state its time in iat";
  return undefined;
}

/** The signer's own words, for reports. */
export function claimedStatements(header: Header): Record<string, string> {
  const roles = listOf(memberOf(header.srAts, "claimed")).flatMap((claim) =>
    listOf(memberOf(claim, "qVals")),
  );
  const statements = {
    commitment: commitmentName(idOf(memberOf(listOf(header.srCms)[0], "commId"))),
    role: roles.filter(textOf).join(", "),
    location: PLACE.map((name) => textOf(memberOf(header.sigPl, name)))
      .filter(Boolean)
      .join(", "),
    intent: textOf(header.intent),
    notBaseline: departureOf(header),
  };
  return Object.fromEntries(
    Object.entries(statements).flatMap(([name, text]) => (text ? [[name, text]] : [])),
  );
}
