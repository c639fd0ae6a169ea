import { HASHES, type HashName } from "../../basics/hashes.ts";
import type { CanonicalizationMethod, CanonicalizeOptions } from "../../encodings/xml/c14n.ts";
import type { SignatureScheme } from "../../pki/algorithms/scheme.ts";

const W3 = "http://www.w3.org";

export const DS = `${W3}/2000/09/xmldsig#`;
export const DS11 = `${W3}/2009/xmldsig11#`;
export const MORE = `${W3}/2001/04/xmldsig-more#`;
export const MORE_2007 = `${W3}/2007/05/xmldsig-more#`;
const MORE_2021 = `${W3}/2021/04/xmldsig-more#`;
const XMLENC = `${W3}/2001/04/xmlenc#`;

export const SOAP: readonly string[] = [
  "http://schemas.xmlsoap.org/soap/envelope/",
  `${W3}/2003/05/soap-envelope`,
];
export const WSS = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss";
export const WSSE = `${WSS}-wssecurity-secext-1.0.xsd`;
export const WSU = `${WSS}-wssecurity-utility-1.0.xsd`;

const ETSI = "http://uri.etsi.org/01903";
export const XADES = `${ETSI}/v1.3.2#`;
export const XADES_141 = `${ETSI}/v1.4.1#`;
export const ANY_XADES: readonly string[] = [XADES, XADES_141, `${ETSI}/v1.2.2#`, `${ETSI}/v1.1.1#`];
/** Of evidence records in XAdES. */
export const SEALING = "http://uri.etsi.org/19132/v1.1.1#";
export const SIGNED_PROPERTIES_TYPE = `${ETSI}#SignedProperties`;
export const COUNTERSIGNED_TYPE = `${ETSI}#CountersignedSignature`;

export const Transform = {
  enveloped: `${DS}enveloped-signature`,
  base64: `${DS}base64`,
  xpath: `${W3}/TR/1999/REC-xpath-19991116`,
  filter2: `${W3}/2002/06/xmldsig-filter2`,
  xslt: `${W3}/TR/1999/REC-xslt-19991116`,
} as const;

export const C14N_URIS: Readonly<Record<CanonicalizationMethod, string>> = {
  c14n: `${W3}/TR/2001/REC-xml-c14n-20010315`,
  c14n11: `${W3}/2006/12/xml-c14n11`,
  "exc-c14n": `${W3}/2001/10/xml-exc-c14n#`,
};

export const withComments = (uri: string): string => `${uri.replace(/#$/, "")}#WithComments`;

export const C14N_BY_URI: ReadonlyMap<string, CanonicalizeOptions> = new Map(
  (Object.keys(C14N_URIS) as CanonicalizationMethod[]).flatMap((method): [string, CanonicalizeOptions][] => [
    [C14N_URIS[method], { method }],
    [withComments(C14N_URIS[method]), { method, comments: true }],
  ]),
);

/** RFC 9231 §2.1. */
export const DIGEST_URIS: Readonly<Record<HashName, string>> = {
  md5: `${MORE}md5`,
  sha1: `${DS}sha1`,
  ripemd160: `${XMLENC}ripemd160`,
  sha224: `${MORE}sha224`,
  sha256: `${XMLENC}sha256`,
  sha384: `${MORE}sha384`,
  sha512: `${XMLENC}sha512`,
  "sha3-224": `${MORE_2007}sha3-224`,
  "sha3-256": `${MORE_2007}sha3-256`,
  "sha3-384": `${MORE_2007}sha3-384`,
  "sha3-512": `${MORE_2007}sha3-512`,
};

const HASH_NAMES = Object.keys(DIGEST_URIS) as HashName[];

export const HASH_BY_URI: ReadonlyMap<string, HashName> = new Map([
  ...HASH_NAMES.map((hash) => [DIGEST_URIS[hash], hash] as const),
  [`${XMLENC}sha384`, "sha384"],
]);

export const PSS_WITH_PARAMETERS = `${MORE_2007}rsa-pss`;
export const eddsaUri = (curve: string): string => `${MORE_2021}eddsa-${curve}`;

/** RFC 9231 §2.3. Undefined where XML has no name for the scheme. */
export function signatureUri(scheme: SignatureScheme): string | undefined {
  const { hash } = scheme;
  const sha3 = hash.startsWith("sha3-");
  switch (scheme.family) {
    case "rsa-pkcs1":
      return sha3 ? undefined : `${hash === "sha1" ? DS : MORE}rsa-${hash}`;
    case "rsa-pss": {
      const usual = scheme.mgfHash === hash && scheme.saltLength === HASHES[hash].length;
      return usual ? `${MORE_2007}${hash}-rsa-MGF1` : undefined;
    }
    case "ecdsa":
      if (hash === "md5") return undefined;
      return `${sha3 ? MORE_2021 : hash === "ripemd160" ? MORE_2007 : MORE}ecdsa-${hash}`;
    case "dsa":
      return hash === "sha1" ? `${DS}dsa-sha1` : hash === "sha256" ? `${DS11}dsa-sha256` : undefined;
    case "eddsa":
    case "ml-dsa":
      return undefined;
  }
}

const SCHEMES = HASH_NAMES.flatMap((hash): SignatureScheme[] => [
  { family: "rsa-pkcs1", hash },
  { family: "rsa-pss", hash, mgfHash: hash, saltLength: HASHES[hash].length },
  { family: "ecdsa", hash },
  { family: "dsa", hash },
]);

export const SCHEME_BY_URI: ReadonlyMap<string, SignatureScheme> = new Map<string, SignatureScheme>([
  ...SCHEMES.flatMap((scheme): [string, SignatureScheme][] => {
    const uri = signatureUri(scheme);
    return uri ? [[uri, scheme]] : [];
  }),
  [eddsaUri("ed25519"), { family: "eddsa", hash: "sha512" }],
  [eddsaUri("ed448"), { family: "eddsa", hash: "sha512" }],
  // Misprints in RFC 4051 and RFC 6931, which software has followed.
  [`${W3}/2001/04/xmldsig-more/rsa-ripemd160`, { family: "rsa-pkcs1", hash: "ripemd160" }],
  [`${MORE_2007}rsa-sha224`, { family: "rsa-pkcs1", hash: "sha224" }],
]);
