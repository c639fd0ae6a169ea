import { unzipSync } from "fflate";
import { decodeText } from "../../basics/bytes/text.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { enforceLimit, type Limits } from "../../basics/limits.ts";
import { looksLikeDer } from "../../encodings/der/pem.ts";
import { loadCertificates } from "../../pki/x509/bundle.ts";
import { type Certificate, uniqueCertificates } from "../../pki/x509/certificate.ts";
import { invalidList } from "./refusals.ts";
import { decodeCertificates } from "./service-index.ts";

const CERTIFICATE_FILE = /^(?!__MACOSX\/).*\.(?:crt|cer|pem|der|p7b|p7c|csv|xml)$/i;
const PEM_BLOCK = /-----BEGIN CERTIFICATE-----([^-]*)-----END CERTIFICATE-----/g;
/** A quoted CSV cell or an element's text may be wrapped; a bare cell ends with its line. */
const BASE64_FIELD = /(?<=["'>]\s{0,64})MII[\w+/=\s]+|(?<![\w+/])MII[\w+/=]+/g;

/** The certificates in a table or an XML export, whichever column or element holds them. */
function certificatesInText(text: string): Certificate[] {
  const blocks = [...text.matchAll(PEM_BLOCK)].map(([, body = ""]) => body);
  const fields = (text.replace(PEM_BLOCK, ",").match(BASE64_FIELD) ?? []).filter(
    ({ length }) => length > 128,
  );
  const encoded = [...blocks, ...fields].map((field) => field.replace(/\s|\\[rn]/g, ""));
  const certificates = decodeCertificates(encoded);
  const damaged = encoded.length - certificates.length;
  if (damaged === 0) return certificates;
  throw invalidList(
    `${damaged} of the bundle's ${encoded.length} certificates cannot be read. Export it again.`,
  );
}

function certificatesInFile(bytes: Uint8Array): Certificate[] {
  try {
    return loadCertificates(bytes);
  } catch (error) {
    if (!(error instanceof SealwrightError) || looksLikeDer(bytes)) throw error;
    return [];
  }
}

function readFile(bytes: Uint8Array): Certificate[] {
  const text = looksLikeDer(bytes) ? "" : decodeText(bytes);
  // Only a table has separators; anything else is an ordinary certificate file.
  const ordinary = /[,;\t<]/.test(text) && !text.includes("-----BEGIN PKCS") ? [] : certificatesInFile(bytes);
  return ordinary.length > 0 ? ordinary : certificatesInText(text);
}

function filesInZip(bytes: Uint8Array, limits: Limits): Uint8Array[] {
  let size = 0;
  try {
    const files = unzipSync(bytes, {
      filter({ name, originalSize }) {
        size += originalSize;
        enforceLimit(limits, "bufferedBytes", size, "The unpacked size of the bundle");
        return CERTIFICATE_FILE.test(name);
      },
    });
    return Object.values(files);
  } catch (error) {
    throw error instanceof SealwrightError ? error : invalidList("The ZIP file is damaged. Fetch it again.");
  }
}

/** Reads a bundle as it is published: PEM, DER, PKCS#7, CSV or XML, or a ZIP of those. */
export function readBundle(bytes: Uint8Array, limits: Limits): Certificate[] {
  const isZip = bytes[0] === 0x50 && bytes[1] === 0x4b && bytes[2] === 3;
  const certificates = (isZip ? filesInZip(bytes, limits) : [bytes]).flatMap(readFile);
  if (certificates.length > 0) return uniqueCertificates(certificates);
  throw invalidList(
    "The bundle holds no certificate. Give PEM, DER, PKCS#7, a CSV with whole certificates in base64, or a ZIP of those.",
  );
}
