// Three independent viewers. Each gives a digest of all the pages' pixels, or nothing if it drew none.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { PDFiumLibrary } from "@hyzyla/pdfium";

const MAX_PAGES = 8;
const MAX_POINTS = 2000;

const view = (command, args) => {
  const result = spawnSync(command, args, { timeout: 60_000, maxBuffer: 1 << 26 });
  if (result.error?.code === "ENOENT") throw result.error;
  return result;
};

const digestOf = ({ stdout }) =>
  stdout?.length ? createHash("sha256").update(stdout).digest("hex") : undefined;

let pdfium;

async function drawnByPdfium(bytes) {
  pdfium ??= await PDFiumLibrary.init();
  const hash = createHash("sha256");
  let document;
  try {
    document = await pdfium.loadDocument(bytes);
    // As in Chrome, the form is loaded before any page.
    document.initializeFormFields();
    for (let index = 0; index < Math.min(document.getPageCount(), MAX_PAGES); index++) {
      const page = document.getPage(index);
      const { originalWidth, originalHeight } = page.getOriginalSize();
      hash.update(`${originalWidth} ${originalHeight}`);
      if (Math.max(originalWidth, originalHeight) > MAX_POINTS) continue;
      hash.update((await page.render({ scale: 1, render: "bitmap", renderFormFields: true })).data);
    }
    document.destroy();
    return hash.digest("hex");
  } catch {
    // A failure may leave the module's memory in any state.
    pdfium = undefined;
    return undefined;
  }
}

/** `path` is a scratch file for the viewers that are programs. */
export async function drawEverywhere(bytes, path) {
  writeFileSync(path, bytes);
  const poppler = view("pdftoppm", ["-r", "72", "-cropbox", "-l", `${MAX_PAGES}`, path]);
  const mupdf = view("mutool", ["draw", "-q", "-r", "72", "-F", "ppm", "-o", "-", path]);
  return {
    pixels: { poppler: digestOf(poppler), mupdf: digestOf(mupdf), pdfium: await drawnByPdfium(bytes) },
    // An undefined reference makes poppler 22 rebuild the cross-reference data, without the object streams.
    missingInPoppler: [...`${poppler.stderr}`.matchAll(/Invalid XRef entry (\d+)/g)].map(([, number]) =>
      Number(number),
    ),
  };
}
