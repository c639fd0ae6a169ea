import { SealwrightError } from "../../basics/errors/error.ts";
import { enforceLimit } from "../../basics/limits.ts";
import type { PdfDocument } from "./document.ts";
import { malformed, type PdfDict, PdfRef, type PdfValue } from "./objects.ts";

export interface Page {
  readonly ref: PdfRef;
  readonly dict: PdfDict;
  /** The page and then its ancestors, for inherited entries. */
  readonly lineage: readonly PdfDict[];
}

/** Left, bottom, right, top. */
export type Rectangle = [number, number, number, number];

const USUAL_DEPTH = 16;

/** Pages in order, or from the last. `skip` pages are passed over, whole branches by their /Count. */
export function* pagesOf(document: PdfDocument, skip = 0, backwards = false): Generator<Page> {
  const seen = new Set<number>();
  let remaining = skip;
  function* visit(ref: PdfValue | undefined, ancestors: readonly PdfDict[]): Generator<Page> {
    enforceLimit(document.file.limits, "nestingDepth", ancestors.length, "The depth of the page tree");
    const node = document.dict(ref);
    if (!node) return;
    const lineage = [node, ...ancestors];
    if (!node.has("Kids") || node.get("Type") === "Page") {
      if (ref instanceof PdfRef && node.get("Type") !== "Pages" && remaining-- <= 0) {
        yield { ref, dict: node, lineage };
      }
      return;
    }
    for (const link of [ref, node.get("Kids")]) {
      if (!(link instanceof PdfRef)) continue;
      if (seen.has(link.num)) return;
      seen.add(link.num);
    }
    const count = document.number(node.get("Count")) ?? 0;
    if (ancestors.length > 0 && count > 0 && count <= remaining) {
      remaining -= count;
      return;
    }
    const kids = document.array(node.get("Kids"));
    for (let i = 0; i < kids.length; i++) yield* visit(kids[backwards ? kids.length - 1 - i : i], lineage);
  }
  yield* visit(document.catalog.get("Pages"), []);
}

/** The first page, without reading the list of all the others, which can be most of a file's structure. */
export function firstPage(document: PdfDocument): Pick<Page, "ref" | "dict"> {
  let ref = document.catalog.get("Pages");
  for (let depth = 0; ref instanceof PdfRef && depth < USUAL_DEPTH; depth++) {
    const kid = document.peek(ref.num)?.firstUnder("Kids");
    const dict = kid === undefined ? document.dict(ref) : undefined;
    if (dict?.get("Type") === "Page") return { ref, dict };
    ref = kid;
  }
  return pageAt(document, 1);
}

/** Counts from 1; -1 is the last page. */
export function pageAt(document: PdfDocument, number: number): Page {
  for (const page of pagesOf(document, Math.abs(number) - 1, number < 0)) return page;
  if (Math.abs(number) === 1) throw malformed("no_pages", "it has no pages");
  const pages = document.number(document.dict(document.catalog.get("Pages"))?.get("Count"));
  throw new SealwrightError("invalid_argument", `There is no page ${number}: the PDF has ${pages}.`, {
    pages,
  });
}

export function rectangleOf(document: PdfDocument, value: PdfValue | undefined): Rectangle | undefined {
  const [a, b, c, d] = document.array(value).map((item) => document.number(item));
  if (a === undefined || b === undefined || c === undefined || d === undefined) return undefined;
  return [Math.min(a, c), Math.min(b, d), Math.max(a, c), Math.max(b, d)];
}

export const hasArea = (box: Rectangle | undefined): box is Rectangle =>
  box !== undefined && box[2] > box[0] && box[3] > box[1];

/** A page as a viewer shows it: cropped, turned, and measured in points from its lower left corner. */
export class PageView {
  /** Clockwise quarter turns. */
  readonly turns: number;
  readonly width: number;
  readonly height: number;
  /** Points in one unit of the page's own space. */
  readonly unit: number;
  readonly #box: Rectangle;

  constructor(document: PdfDocument, page: Page) {
    const inherited = (key: string) => page.lineage.find((node) => node.has(key))?.get(key);
    const stated = rectangleOf(document, inherited("MediaBox"));
    const media: Rectangle = hasArea(stated) ? stated : [0, 0, 612, 792];
    const crop = rectangleOf(document, inherited("CropBox")) ?? media;
    const shared = media.map((edge, i) =>
      (i < 2 ? Math.max : Math.min)(edge, crop[i] as number),
    ) as Rectangle;
    this.#box = hasArea(shared) ? shared : media;
    this.turns = Math.round((document.number(inherited("Rotate")) ?? 0) / 90) & 3;
    this.unit = Math.abs(document.number(page.dict.get("UserUnit")) ?? 1) || 1;
    const [across, up] = [this.#box[2] - this.#box[0], this.#box[3] - this.#box[1]];
    this.width = (this.turns % 2 ? up : across) * this.unit;
    this.height = (this.turns % 2 ? across : up) * this.unit;
  }

  /** The reverse of `toPage`, to a thousandth of a point. */
  toView([x0, y0, x1, y1]: Rectangle): [x: number, y: number, width: number, height: number] {
    const [left, bottom, right, top] = this.#box;
    const corners = [
      [x0 - left, y0 - bottom],
      [y0 - bottom, right - x1],
      [right - x1, top - y1],
      [top - y1, x0 - left],
    ];
    const size = this.turns % 2 ? [y1 - y0, x1 - x0] : [x1 - x0, y1 - y0];
    return [...(corners[this.turns] ?? []), ...size].map(
      (value) => Math.round(value * this.unit * 1000) / 1000,
    ) as Rectangle;
  }

  /** A box of the view, in the page's own space. */
  toPage(x: number, y: number, width: number, height: number): Rectangle {
    const [left, bottom, right, top] = this.#box;
    const [x0, y0, x1, y1] = [x, y, x + width, y + height].map((value) => value / this.unit) as Rectangle;
    if (this.turns === 1) return [right - y1, bottom + x0, right - y0, bottom + x1];
    if (this.turns === 2) return [right - x1, top - y1, right - x0, top - y0];
    if (this.turns === 3) return [left + y0, top - x1, left + y1, top - x0];
    return [left + x0, bottom + y0, left + x1, bottom + y1];
  }
}
