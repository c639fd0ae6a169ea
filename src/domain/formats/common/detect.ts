import { fromLatin1 } from "../../basics/bytes/bytes.ts";
import type { ByteSource } from "../../basics/bytes/source.ts";
import { decodeText } from "../../basics/bytes/text.ts";
import { looksLikeDer } from "../../encodings/der/pem.ts";

/** Viewers look for the header in the first kilobyte; mail gateways push it a little further. */
export const HEAD_BYTES = 4096;
const ARCHIVE = /^(?:PK[\s\S]{2}|!<arch>|[\s\S]{257}ustar)/;
const PDF_HEADER = /%PDF-\d/;
const XML_START = /^\s*<(?:\?xml|\?[a-z]|!--|!DOCTYPE\s|[\p{L}_][\p{L}\p{N}_.:-]*[\s/>])/iu;
const HTML_START = /^\s*<(?:!DOCTYPE\s+html\s*>|html\s*>)/i;

/** PDF and XML are told apart in one place, since each may hold the other. */
export function kindOf(document: ByteSource): "pdf" | "xml" | undefined {
  const head = document.read(0, HEAD_BYTES);
  // An attached CMS or an archive may hold a PDF near its start; it is not one.
  if (looksLikeDer(head)) return undefined;
  const raw = fromLatin1(head);
  if (/^(?:ï»¿)?\s*%PDF-\d/.test(raw) && !ARCHIVE.test(raw)) return "pdf";
  const text = decodeText(head).replace(/^ï»¿/, "");
  const isXml = XML_START.test(text) && !HTML_START.test(text);
  const header = raw.search(PDF_HEADER);
  if (header < 0 || ARCHIVE.test(raw)) return isXml ? "xml" : undefined;
  // Text that merely mentions a PDF header has no cross-reference pointer at its end.
  if (fromLatin1(document.read(Math.max(document.size - HEAD_BYTES, 0), document.size)).includes("startxref"))
    return "pdf";
  return isXml ? "xml" : undefined;
}
