import { SealwrightError } from "../../basics/errors/error.ts";
import type { PdfDocument } from "../../encodings/pdf/document.ts";
import type { FormNode } from "../../encodings/pdf/fields.ts";
import { PdfRef } from "../../encodings/pdf/objects.ts";
import { hasArea, type Page, PageView, pagesOf, rectangleOf } from "../../encodings/pdf/pages.ts";
import { quoted } from "../../encodings/pdf/text.ts";
import type { PdfUpdate } from "../../encodings/pdf/update.ts";
import type { PrepareContext } from "../common/format.ts";
import { protectStamps } from "./form-redraw.ts";
import type { PdfSignOptions } from "./options.ts";
import { choosePlace } from "./place.ts";
import { type Placement, showInWidget } from "./signature-field.ts";
import type { Frame } from "./stamp.ts";

const NO_ROTATE = 16;

const invalid = (message: string) => new SealwrightError("invalid_argument", message);

/** A small box that the caller did not choose is drawn larger, and the viewer scales it down. */
function roomy({ width, height, turns }: Frame): Frame {
  const zoom = Math.max(1, 24 / height, 80 / width);
  return { width: width * zoom, height: height * zoom, turns, zoom };
}

export async function placeStamp(
  update: PdfUpdate,
  nodes: readonly FormNode[],
  options: PdfSignOptions,
  context: PrepareContext,
): Promise<Placement> {
  const { page, rectangle, frame, isBlind } = await choosePlace(
    update.document,
    options.appearance ?? {},
    options.password,
    context,
  );
  const { drawStamp } = await import("./stamp.ts");
  const appearance = await drawStamp(update, isBlind ? roomy(frame) : frame, options, context, isBlind);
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
  if (appearance?.box || appearance?.page || appearance?.atText || appearance?.size) {
    throw invalid(
      `The field ${quoted(field.name)} has its own place. Leave out \`page\`, \`box\`, \`size\` and \`atText\`.`,
    );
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
