import { reading, SealwrightError } from "../../basics/errors/error.ts";
import { type DerNode, parseDer } from "../../encodings/der/node.ts";
import { derObjects } from "../../encodings/der/pem.ts";
import { constructedTag, Tag } from "../../encodings/der/tags.ts";
import { type Certificate, parseCertificate } from "./certificate.ts";

/** A .p7b is a SignedData that holds only certificates (RFC 5652 §5.2). */
function certificatesIn(node: DerNode): DerNode[] {
  const [first, content] = node.children();
  if (first?.tag !== Tag.oid || !content) return [node];
  const list = content
    .inner()
    .children()
    .find(({ tag }) => tag === constructedTag(0));
  return list?.children().filter(({ tag }) => tag === Tag.sequence) ?? [];
}

function* concatenated(bytes: Uint8Array): Generator<DerNode> {
  for (let rest = bytes; rest[0] === Tag.sequence; ) {
    const node = parseDer(rest);
    yield node;
    rest = rest.subarray(node.end);
  }
}

/**
 * Reads the certificates in a PEM, DER, base64 or PKCS#7 file, in the file's order.
 *
 * @example
 * const anchors = loadCertificates(await readFile("roots.p7b"));
 */
export function loadCertificates(input: Uint8Array | string): [Certificate, ...Certificate[]] {
  const [first, ...rest] = reading("invalid_certificate", "The certificate file", () =>
    derObjects(input, /^(?:(?:X509 |TRUSTED )?CERTIFICATE|PKCS ?#?7.*|CMS)$/)
      // OpenSSL's trusted certificates end in a list of usages, which has no signature.
      .flatMap((der) => [...concatenated(der)].filter((node, index) => index === 0 || node.end > 128))
      .flatMap(certificatesIn),
  ).map((node) => parseCertificate(node.raw));
  if (first) return [first, ...rest];
  throw new SealwrightError(
    "invalid_certificate",
    "No certificate was found. Give X.509 as PEM, DER or PKCS#7.",
  );
}
