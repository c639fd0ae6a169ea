import { equalBytes } from "../../basics/bytes/bytes.ts";
import { asSource, type ByteSource, readAll, sliceSource } from "../../basics/bytes/source.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { enforceLimit, type Limits } from "../../basics/limits.ts";
import { derObjects, looksLikeDer } from "../../encodings/der/pem.ts";
import { Tag } from "../../encodings/der/tags.ts";
import { frameAt } from "../../pki/cms/framing.ts";
import { parseSignedData, readingCms, type SignedData } from "../../pki/cms/signed-data.ts";

const BLOCK = 1 << 20;

function binaryForm(document: ByteSource, limits: Limits): ByteSource {
  if (looksLikeDer(document.read(0, 4))) return document;
  enforceLimit(limits, "bufferedBytes", document.size, "The size of a PEM or base64 signature");
  const [der] = derObjects(readAll(document), /^(?:CMS|PKCS ?#?7.*|SIGNED MESSAGE)$/);
  if (der) return asSource(der);
  throw new SealwrightError(
    "not_signed_data",
    "This is not a signed PDF, XML, CMS or JWS. For a detached signature, pass the signature file, and this one as `payload`.",
  );
}

/** A saved TSA reply has a status before its token (RFC 3161 §2.4.2). */
function withoutReplyStatus(source: ByteSource): ByteSource {
  const first = frameAt(source, frameAt(source, 0).contentStart);
  const isStatus = first.tag === Tag.sequence && first.length > 0 && first.length < 0x1000;
  return isStatus ? sliceSource(source, first.contentStart + first.length, source.size) : source;
}

/** Opens a signature file as people have them: DER, BER, PEM, base64, or a TSA's reply. */
export function openContainer(
  document: ByteSource,
  limits: Limits,
): { data: SignedData; source: ByteSource } {
  const source = readingCms(() => withoutReplyStatus(binaryForm(document, limits)));
  return { data: parseSignedData(source, limits), source };
}

export function sameContent(a: ByteSource, b: ByteSource): boolean {
  if (a.size !== b.size) return false;
  for (let at = 0; at < a.size; at += BLOCK) {
    if (!equalBytes(a.read(at, at + BLOCK), b.read(at, at + BLOCK))) return false;
  }
  return true;
}
