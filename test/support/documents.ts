/** The smallest ordinary PDF, padded with a stream of `padding` bytes. */
export function onePagePdf(padding = 0) {
  const objects = [
    "<</Type/Catalog/Pages 2 0 R>>",
    "<</Type/Pages/Kids[3 0 R]/Count 1>>",
    "<</Type/Page/Parent 2 0 R/MediaBox[0 0 595 842]/Resources<<>>/Contents 4 0 R>>",
    `<</Length ${padding + 3}>>\nstream\nq Q${" ".repeat(padding)}\nendstream`,
  ];
  let text = "%PDF-1.7\n";
  let table = "0000000000 65535 f \n";
  for (const [index, body] of objects.entries()) {
    table += `${String(text.length).padStart(10, "0")} 00000 n \n`;
    text += `${index + 1} 0 obj\n${body}\nendobj\n`;
  }
  return new TextEncoder().encode(
    `${text}xref\n0 5\n${table}trailer\n<</Size 5/Root 1 0 R>>\nstartxref\n${text.length}\n%%EOF\n`,
  );
}
