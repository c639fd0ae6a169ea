import { SealwrightError } from "../../basics/errors/error.ts";
import type { PdfDocument } from "../../encodings/pdf/document.ts";
import type { FormNode } from "../../encodings/pdf/fields.ts";
import { PdfRef } from "../../encodings/pdf/objects.ts";
import {
  hasArea,
  type Page,
  PageView,
  pageAt,
  pagesOf,
  type Rectangle,
  rectangleOf,
} from "../../encodings/pdf/pages.ts";
import { quoted } from "../../encodings/pdf/text.ts";
import type { PdfUpdate } from "../../encodings/pdf/update.ts";
import type { PrepareContext } from "../common/format.ts";
import { protectStamps } from "./form-redraw.ts";
import type { PdfAppearance, PdfSignOptions } from "./options.ts";
import { type Placement, showInWidget } from "./signature-field.ts";
import type { Frame } from "./stamp.ts";

type Box = NonNullable<PdfAppearance["box"]>;

const DEFAULT_SIZE = [200, 56] as const;
const MARGIN = 24;
const GAP = 6;
const MOST_PLACES = 300;
const NO_ROTATE = 16;

const overlap = (a: Rectangle, b: Rectangle) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
const invalid = (message: string) => new SealwrightError("invalid_argument", message);

/** A small box that the caller did not choose is drawn larger, and the viewer scales it down. */
function roomy({ width, height, turns }: Frame): Frame {
  const zoom = Math.max(1, 24 / height, 80 / width);
  return { width: width * zoom, height: height * zoom, turns };
}

/** From the lower right corner, leftwards and then upwards. */
function freeBox(document: PdfDocument, page: Page, view: PageView): Box {
  const margin = Math.min(MARGIN, view.width / 10, view.height / 10);
  const width = Math.min(DEFAULT_SIZE[0], view.width - 2 * margin);
  const height = Math.min(DEFAULT_SIZE[1], view.height - 2 * margin);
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

export async function placeStamp(
  update: PdfUpdate,
  nodes: readonly FormNode[],
  options: PdfSignOptions,
  context: PrepareContext,
): Promise<Placement> {
  const { document } = update;
  const page = pageAt(document, options.appearance?.page ?? 1);
  const view = new PageView(document, page);
  const [x, y, width, height] = options.appearance?.box ?? freeBox(document, page, view);
  // A point of slack, because A4 is 595.28 wide and people write 596.
  if (Math.min(x, y, view.width - x - width, view.height - y - height) < -1) {
    throw invalid(
      `The box leaves the page, which is ${Math.round(view.width)} by ${Math.round(view.height)} points.`,
    );
  }
  const { drawStamp } = await import("./stamp.ts");
  const frame = { width, height, turns: view.turns };
  const appearance = await drawStamp(
    update,
    options.appearance?.box ? frame : roomy(frame),
    options,
    context,
  );
  const rectangle = view
    .toPage(x, y, width, height)
    .map((edge) => Math.round(edge * 1000) / 1000) as Rectangle;
  const placement = { page, rectangle, appearance };
  protectStamps(update, nodes, [placement]);
  return placement;
}

function pageOf(document: PdfDocument, { dict, ref }: FormNode): Page | undefined {
  const stated = dict.get("P");
  const own = document.dict(stated);
  if (stated instanceof PdfRef && own) {
    const lineage = [own];
    for (
      let up = document.dict(own.get("Parent"));
      up && lineage.length < 64;
      up = document.dict(up.get("Parent"))
    ) {
      lineage.push(up);
    }
    return { ref: stated, dict: own, lineage };
  }
  for (const page of pagesOf(document)) {
    if (
      document.array(page.dict.get("Annots")).some((item) => item instanceof PdfRef && item.num === ref?.num)
    )
      return page;
  }
  return undefined;
}

/** Draws the stamp in each box that the form's author gave the field. */
export async function stampField(
  update: PdfUpdate,
  nodes: readonly FormNode[],
  field: FormNode,
  options: PdfSignOptions,
  context: PrepareContext,
): Promise<void> {
  const { document } = update;
  const { appearance, label } = options;
  if (appearance?.box || appearance?.page) {
    throw invalid(`The field ${quoted(field.name)} has its own place. Leave out \`page\` and \`box\`.`);
  }
  const widgets = nodes.flatMap((node) => {
    const rectangle =
      node === field || node.parent === field ? rectangleOf(document, node.dict.get("Rect")) : undefined;
    return hasArea(rectangle) ? [{ node, rectangle }] : [];
  });
  if (widgets.length === 0 && (appearance || label !== undefined)) {
    throw invalid(
      `The field ${quoted(field.name)} is invisible. Leave out the stamp, or sign into a new field.`,
    );
  }
  const placed: Placement[] = [];
  for (const { node, rectangle } of widgets) {
    const page = pageOf(document, node);
    const { turns: pageTurns = 0, unit = 1 } = page ? new PageView(document, page) : {};
    const turns = (document.number(node.dict.get("F")) ?? 0) & NO_ROTATE ? 0 : pageTurns;
    const [across, up] = [(rectangle[2] - rectangle[0]) * unit, (rectangle[3] - rectangle[1]) * unit];
    const frame = turns % 2 ? { width: up, height: across, turns } : { width: across, height: up, turns };
    const { drawStamp } = await import("./stamp.ts");
    const drawn = await drawStamp(update, roomy(frame), options, context);
    showInWidget(update, node, drawn);
    if (page) placed.push({ page, rectangle, appearance: drawn });
  }
  protectStamps(update, nodes, placed);
}
