import { randomBytes } from "node:crypto";
import { closeSync, openSync, writeSync } from "node:fs";

const entry = (offset) => `${String(offset).padStart(10, "0")} 00000 n \n`;
const ending = (offsets, at) =>
  `xref\n0 ${offsets.length + 1}\n0000000000 65535 f \n${offsets.map(entry).join("")}trailer\n<</Size ${offsets.length + 1}/Root 1 0 R>>\nstartxref\n${at}\n%%EOF\n`;

function assemble(objects) {
  let text = "%PDF-1.7\n";
  const offsets = objects.map((body, index) => {
    const offset = text.length;
    text += `${index + 1} 0 obj\n${body}\nendobj\n`;
    return offset;
  });
  return { text, offsets };
}

const references = (count, first, step) =>
  Array.from({ length: count }, (_, n) => `${first + step * n} 0 R`).join(" ");

function objectsOf({ pages = 1, bytesPerPage = 16, fields = 0 }) {
  const widgets = references(fields, 3 + 2 * pages, 1);
  const page = (n) => [
    `<</Type/Page/Parent 2 0 R/MediaBox[0 0 595 842]/Contents ${4 + 2 * n} 0 R${n === 0 && fields ? `/Annots[${widgets}]` : ""}>>`,
    `<</Length ${bytesPerPage + 1}>>\nstream\n%${randomBytes(bytesPerPage / 2).toString("hex")}\nendstream`,
  ];
  return [
    `<</Type/Catalog/Pages 2 0 R${fields ? `/AcroForm<</Fields[${widgets}]>>` : ""}>>`,
    `<</Type/Pages/Resources<<>>/Kids[${references(pages, 3, 2)}]/Count ${pages}>>`,
    ...Array.from({ length: pages }, (_, n) => page(n)).flat(),
    ...Array.from(
      { length: fields },
      (_, n) => `<</Type/Annot/Subtype/Widget/FT/Tx/T(field${n})/Rect[0 0 9 9]/P 3 0 R>>`,
    ),
  ];
}

/** A PDF with a flat page tree and a cross-reference table, and `revisions` updates that each add an object. */
export function pdf({ revisions = 0, ...shape }) {
  const { text: body, offsets } = assemble(objectsOf(shape));
  let text = body + ending(offsets, body.length);
  for (let [n, previous] = [offsets.length + 1, body.length]; n <= offsets.length + revisions; n++) {
    const object = `${n} 0 obj\n(update)\nendobj\n`;
    const at = text.length + object.length;
    text += `${object}xref\n${n} 1\n${entry(text.length)}trailer\n<</Size ${n + 1}/Root 1 0 R/Prev ${previous}>>\nstartxref\n${at}\n%%EOF\n`;
    previous = at;
  }
  return new Uint8Array(Buffer.from(text, "latin1"));
}

/** Writes a one-page PDF that holds a stream of this many megabytes. */
export function writeLargePdf(path, size) {
  const { text, offsets } = assemble(objectsOf({}));
  const [head, tail] = [`${text}5 0 obj\n<</Length ${size * 1e6}>>\nstream\n`, "\nendstream\nendobj\n"];
  const [file, block] = [openSync(path, "w"), randomBytes(1e6)];
  writeSync(file, head);
  for (let n = 0; n < size; n++) writeSync(file, block);
  writeSync(file, tail + ending([...offsets, text.length], head.length + size * 1e6 + tail.length));
  closeSync(file);
}

const invoiceLine = (n) => `  <cac:InvoiceLine>
    <cbc:ID>${n}</cbc:ID>
    <cbc:InvoicedQuantity unitCode="C62">${n % 17}</cbc:InvoicedQuantity>
    <cbc:LineExtensionAmount currencyID="EUR">${n}.50</cbc:LineExtensionAmount>
    <cac:Item>
      <cbc:Name>Parafuso &amp; porca n.º ${n}</cbc:Name>
      <cbc:Description>Stainless steel, in boxes of one hundred</cbc:Description>
    </cac:Item>
  </cac:InvoiceLine>\n`;
const INVOICE_HEAD = `<?xml version="1.0" encoding="UTF-8"?>
<Invoice xmlns="urn:example:Invoice" xmlns:cac="urn:example:Aggregate" xmlns:cbc="urn:example:Basic">\n`;
const INVOICE_TAIL = "</Invoice>\n";
const invoiceLines = (count, first) =>
  Array.from({ length: count }, (_, n) => invoiceLine(first + n)).join("");

/** An invoice in UBL's style, of about 400 bytes and seven elements a line. */
export const invoice = (lines) => INVOICE_HEAD + invoiceLines(lines, 0) + INVOICE_TAIL;

/** Writes such an invoice of this many megabytes. */
export function writeLargeInvoice(path, size) {
  const file = openSync(path, "w");
  let written = writeSync(file, INVOICE_HEAD);
  for (let line = 0; written < size * 1e6; line += 100) written += writeSync(file, invoiceLines(100, line));
  writeSync(file, INVOICE_TAIL);
  closeSync(file);
}
