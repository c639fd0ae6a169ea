import { fromLatin1 } from "../../basics/bytes/bytes.ts";
import type { ByteSource } from "../../basics/bytes/source.ts";
import { decodeText } from "../../basics/bytes/text.ts";
import { looksLikeDer } from "../../encodings/der/pem.ts";

/** Viewers look for the header in the first kilobyte; mail gateways push it a little further. */
const HEAD_BYTES = 4096;
const ARCHIVE = /^(?:PK[\s\S]{2}|!<arch>|[\s\S]{257}ustar)/;
const PDF_HEADER = /%PDF-\d/;
const XML_START = /^\s*<(?:\?xml|\?[a-z]|!--|!DOCTYPE\s|[\p{L}_][\p{L}\p{N}_.:-]*[\s/>])/iu;
const HTML_START = /^\s*<(?:!DOCTYPE\s+html\s*>|html\s*>)/i;
const JWS_START = /^\s*(?:e[wy][\w-]{6,}(?:\.|$)|\{[\s\S]*"(?:protected|signatures?|payload)"\s*:)/;

function containerOf(document: ByteSource): "pades" | "xades" | undefined {
  const head = document.read(0, HEAD_BYTES);
  // An attached CMS or an archive may hold a PDF near its start; it is not one.
  if (looksLikeDer(head)) return undefined;
  const raw = fromLatin1(head);
  if (/^(?:ï»¿)?\s*%PDF-\d/.test(raw) && !ARCHIVE.test(raw)) return "pades";
  const text = decodeText(head).replace(/^ï»¿/, "");
  const isXml = XML_START.test(text) && !HTML_START.test(text);
  const header = raw.search(PDF_HEADER);
  if (header < 0 || ARCHIVE.test(raw)) return isXml ? "xades" : undefined;
  // Text that merely mentions a PDF header has no cross-reference pointer at its end.
  if (fromLatin1(document.read(Math.max(document.size - HEAD_BYTES, 0), document.size)).includes("startxref"))
    return "pades";
  return isXml ? "xades" : undefined;
}

/** The format to sign a document in: PDF and XML in their own, anything else as CAdES. */
export const formatForSigning = (document: ByteSource): "pades" | "xades" | "cades" =>
  containerOf(document) ?? "cades";

/** The format of a document that should be signed already. */
export function formatOfSigned(document: ByteSource): "pades" | "xades" | "cades" | "jws" {
  return (
    containerOf(document) ?? (JWS_START.test(decodeText(document.read(0, HEAD_BYTES))) ? "jws" : "cades")
  );
}
