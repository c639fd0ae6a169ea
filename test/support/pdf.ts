import { crc32, deflateSync } from "node:zlib";

export const bytesOf = (text) => new Uint8Array(Buffer.from(text, "latin1"));
export const textOf = (bytes) => Buffer.from(bytes).toString("latin1");
export const joined = (...parts) =>
  new Uint8Array(Buffer.concat(parts.map((part) => (typeof part === "string" ? bytesOf(part) : part))));
export const isPrefix = (start, whole) => Buffer.from(start).equals(whole.subarray(0, start.length));

export const stream = (data, entries = "") =>
  `<<${entries}/Length ${data.length}>>\nstream\n${data}\nendstream`;

/**
 * Objects and a cross-reference table. A key is a number or "number generation". A value is the object's
 * text, null to free it, or an offset to point its entry at.
 */
function section(start, objects, trailer) {
  let body = "";
  let rows = "0 1\n0000000000 65535 f \n";
  for (const [key, value] of Object.entries(objects)) {
    const [num, gen = "0"] = key.split(" ");
    const offset = typeof value === "string" ? start + body.length : (value ?? 0);
    if (typeof value === "string") body += `${num} ${gen} obj\n${value}\nendobj\n`;
    rows += `${num} 1\n${String(offset).padStart(10, "0")} ${gen.padStart(5, "0")} ${value === null ? "f" : "n"} \n`;
  }
  return `${body}xref\n${rows}trailer\n<<${trailer}>>\nstartxref\n${start + body.length}\n%%EOF\n`;
}

const sizeOf = (objects) =>
  Object.keys(objects).reduce((size, key) => Math.max(size, Number.parseInt(key, 10) + 1), 0);

export const page = (entries = "") =>
  `<</Type/Page/Parent 2 0 R/MediaBox[0 0 400 300]/Contents 4 0 R/Resources<</Font<</F1 5 0 R>>>>${entries}>>`;
export const catalog = (entries = "") => `<</Type/Catalog/Pages 2 0 R${entries}>>`;
export const content = (text) => stream(`BT /F1 14 Tf 20 270 Td (${text}) Tj ET`);

/** One page that says "Pay 100", with objects 1 to 5; `objects` replaces them or adds to them. */
export function buildPdf(objects = {}, trailer = "") {
  const all = {
    1: catalog(),
    2: "<</Type/Pages/Kids[3 0 R]/Count 1>>",
    3: page(),
    4: content("Pay 100"),
    5: "<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>",
    ...objects,
  };
  const header = "%PDF-1.7\n%\xe2\xe3\xcf\xd3\n";
  return bytesOf(header + section(header.length, all, `/Size ${sizeOf(all)}/Root 1 0 R${trailer}`));
}

const widget = (name, entries) => `<</Type/Annot/Subtype/Widget/F 4/P 3 0 R/T(${name})${entries}>>`;

/** Text fields `amount` (8) and `note` (9), an empty signature field `approval` (10), and a link (11). */
export const formPdf = (objects = {}) =>
  buildPdf({
    1: catalog("/AcroForm<</Fields 7 0 R/DA(/F1 10 Tf)/DR<</Font<</F1 5 0 R>>>>>>"),
    3: page("/Annots 6 0 R"),
    6: "[8 0 R 9 0 R 10 0 R 11 0 R]",
    7: "[8 0 R 9 0 R 10 0 R]",
    8: widget("amount", "/FT/Tx/V(100)/Rect[20 220 120 240]"),
    9: widget("note", "/FT/Tx/Rect[20 190 120 210]"),
    10: widget("approval", "/FT/Sig/Rect[200 190 380 240]"),
    11: "<</Type/Annot/Subtype/Link/Rect[20 160 120 180]/Border[0 0 0]/Dest[3 0 R/Fit]>>",
    ...objects,
  });

export const lastNumber = (pdf, key) =>
  Number([...textOf(pdf).matchAll(new RegExp(`${key}\\s+(\\d+)`, "g"))].at(-1)[1]);

/** An incremental update, written without any of the product's code. */
export function appendUpdate(pdf, objects, { root = 1, trailer = "", before = "", size = 0 } = {}) {
  const stated = size || Math.max(lastNumber(pdf, "/Size"), sizeOf(objects));
  const entries = `/Size ${stated}/Root ${root} 0 R/Prev ${lastNumber(pdf, "startxref")}${trailer}`;
  return joined(pdf, before, section(pdf.length + before.length, objects, entries));
}

/** The text of an object's latest definition. */
export function objectText(pdf, num) {
  return [...textOf(pdf).matchAll(new RegExp(`\\n${num} 0 obj\\n(.*?)\\nendobj`, "gs"))].at(-1)[1];
}

/** The number of the latest object whose text matches. */
export function objectWith(pdf, pattern) {
  const objects = [...textOf(pdf).matchAll(/\n(\d+) 0 obj\n(.*?)\nendobj/gs)];
  return Number(objects.findLast((match) => pattern.test(match[2]))[1]);
}

/** An object with more entries, or an array with more items. */
export const extended = (pdf, num, more) => objectText(pdf, num).replace(/(>>|\])$/, ` ${more}$1`);

/** Replaces text by text of the same length, so that no offset moves. */
export function patched(pdf, from, to) {
  const text = textOf(pdf);
  const result = text.replace(from, to);
  if (result === text || result.length !== text.length) throw new Error(`Cannot patch ${from} in place`);
  return bytesOf(result);
}

/** A PNG from its scanlines, each with its filter byte. */
export function buildPng({ width, height, depth = 8, type, interlaced = 0, rows, chunks = {} }) {
  const word = (value) => Buffer.from(value.toString(16).padStart(8, "0"), "hex");
  const header = [...word(width), ...word(height), depth, type, 0, 0, interlaced];
  const all = { IHDR: header, ...chunks, IDAT: deflateSync(Uint8Array.from(rows.flat())), IEND: [] };
  const encoded = Object.entries(all).map(([name, data]) => {
    const body = joined(name, Uint8Array.from(data));
    return joined(word(data.length), body, word(crc32(body)));
  });
  return joined("\x89PNG\r\n\x1a\n", ...encoded);
}
