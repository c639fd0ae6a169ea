/** A one-page PDF, standing in for what your application would generate. */
export function reportPdf(course) {
  const text = `BT /F 22 Tf 72 750 Td (Grade report for ${course}) Tj ET`;
  const objects = [
    "<</Type/Catalog/Pages 2 0 R>>",
    "<</Type/Pages/Kids[3 0 R]/Count 1>>",
    "<</Type/Page/Parent 2 0 R/MediaBox[0 0 595 842]/Contents 4 0 R/Resources<</Font<</F 5 0 R>>>>>>",
    `<</Length ${text.length}>>stream\n${text}\nendstream`,
    "<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>",
  ].map((body, index) => `${index + 1} 0 obj\n${body}\nendobj\n`);
  const upTo = (count) => `%PDF-1.7\n${objects.slice(0, count).join("")}`;
  const rows = objects
    .map((_, index) => `${String(upTo(index).length).padStart(10, "0")} 00000 n \n`)
    .join("");
  const trailer = `trailer<</Size 6/Root 1 0 R>>\nstartxref\n${upTo(5).length}\n%%EOF\n`;
  return Buffer.from(`${upTo(5)}xref\n0 6\n0000000000 65535 f \n${rows}${trailer}`);
}
