// Where on which page a stamp or a new field goes.

import { SealwrightError } from "../../basics/errors/error.ts";
import type { PdfDocument } from "../../encodings/pdf/document.ts";
import type { Page, Rectangle } from "../../encodings/pdf/pages.ts";
import { hasArea, PageView, pageAt, rectangleOf } from "../../encodings/pdf/pages.ts";
import type { PdfPlace } from "./options.ts";
import type { TextSearch } from "./place-by-text.ts";
import { placeByText } from "./place-by-text.ts";

type Box = NonNullable<PdfPlace["box"]>;

const DEFAULT_SIZE = [200, 56] as const;
const MARGIN = 24;
const GAP = 6;
const MOST_PLACES = 300;

const overlap = (a: Rectangle, b: Rectangle) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];

/** From the lower right corner, leftwards and then upwards. */
function freeBox(document: PdfDocument, page: Page, view: PageView, size: PdfPlace["size"]): Box {
  const margin = Math.min(MARGIN, view.width / 10, view.height / 10);
  const width = size?.[0] ?? Math.min(DEFAULT_SIZE[0], view.width - 2 * margin);
  const height = size?.[1] ?? Math.min(DEFAULT_SIZE[1], view.height - 2 * margin);
  const taken = document
    .array(page.dict.get("Annots"))
    .map((annotation) => rectangleOf(document, document.dict(annotation)?.get("Rect")))
    .filter(hasArea);
  const columns = Math.max(Math.floor((view.width - 2 * margin + GAP) / (width + GAP)), 1);
  const place = (i: number): Box => [
    view.width - margin - width - (i % columns) * (width + GAP),
    margin + Math.floor(i / columns) * (height + GAP),
    width,
    height,
  ];
  for (let i = 0; i < MOST_PLACES && place(i)[1] + height <= view.height; i++) {
    const rectangle = view.toPage(...place(i));
    if (!taken.some((other) => overlap(rectangle, other))) return place(i);
  }
  return place(0);
}

export interface Place {
  readonly page: Page;
  /** In the page's own space. */
  readonly rectangle: Rectangle;
  /** As a viewer shows it. */
  readonly frame: { readonly width: number; readonly height: number; readonly turns: number };
  /** Whether it was chosen with no knowledge of what the page shows there. */
  readonly isBlind: boolean;
}

export async function choosePlace(
  document: PdfDocument,
  wanted: PdfPlace,
  password: string | undefined,
  context: TextSearch,
): Promise<Place> {
  const { page, box } =
    wanted.atText === undefined
      ? { page: pageAt(document, wanted.page ?? 1), box: wanted.box }
      : await placeByText(document, wanted, DEFAULT_SIZE, password, context);
  const view = new PageView(document, page);
  const [x, y, width, height] = box ?? freeBox(document, page, view, wanted.size);
  // A point of slack, because A4 is 595.28 wide and people write 596.
  if (Math.min(x, y, view.width - x - width, view.height - y - height) < -1) {
    throw new SealwrightError(
      "invalid_argument",
      `The box leaves the page, which is ${Math.round(view.width)} by ${Math.round(view.height)} points.${wanted.atText === undefined ? "" : " Move it with `offset`, or choose its `size`."}`,
    );
  }
  const rectangle = view
    .toPage(x, y, width, height)
    .map((edge) => Math.round(edge * 1000) / 1000) as Rectangle;
  return { page, rectangle, frame: { width, height, turns: view.turns }, isBlind: !box };
}
