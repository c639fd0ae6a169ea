import { fromBase64, toBase64 } from "../../basics/bytes/encodings.ts";
import { decodeText } from "../../basics/bytes/text.ts";
import { malformed } from "./header.ts";
import { Tag } from "./tags.ts";

/** A text file may start with "0" too, but never goes on with a long-form length or a control byte. */
export function looksLikeDer(bytes: Uint8Array): boolean {
  const [tag, length = 0, inner = 0] = bytes;
  return (
    tag === Tag.sequence && ((length >= 0x80 && length <= 0x88) || inner < 0x09 || inner === Tag.sequence)
  );
}

function pemBlocks(text: string, labels: RegExp): Uint8Array[] {
  const blocks: Uint8Array[] = [];
  for (const section of text.split("-----BEGIN ").slice(1)) {
    const [label = "", body, end] = section.split("-----", 3);
    if (!labels.test(label)) continue;
    const der = end?.startsWith("END ") ? fromBase64(body ?? "") : undefined;
    if (!der) throw malformed("a PEM block is cut short or is not base64");
    blocks.push(der);
  }
  return blocks;
}

/** The DER objects in a file, whether it is DER, bare base64, or PEM with matching labels (RFC 7468). */
export function derObjects(input: Uint8Array | string, labels: RegExp): Uint8Array[] {
  if (typeof input !== "string" && looksLikeDer(input)) return [input];
  const text = typeof input === "string" ? input : decodeText(input);
  if (text.includes("-----BEGIN ")) return pemBlocks(text, labels);
  const der = fromBase64(text.trim());
  return der && looksLikeDer(der) ? [der] : [];
}

export function toPem(label: string, der: Uint8Array): string {
  const lines = toBase64(der).replace(/.{1,64}/g, "$&\n");
  return `-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n`;
}
