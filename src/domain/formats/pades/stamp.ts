import { latin1 } from "../../basics/bytes/bytes.ts";
import { colourSpace, pdfaPart } from "../../encodings/pdf/archival.ts";
import { EmbeddedFont, rounded } from "../../encodings/pdf/font.ts";
import { type EmbeddedImage, embedImage } from "../../encodings/pdf/image.ts";
import { dict, type PdfRef } from "../../encodings/pdf/objects.ts";
import type { PdfUpdate } from "../../encodings/pdf/update.ts";
import type { PrepareContext } from "../common/format.ts";
import type { PdfSignOptions } from "./options.ts";
import { fitText, heightOf, LEADING, type Paragraph, stampText } from "./stamp-text.ts";

/** A stamp's size in points as it is seen, and the quarter turns of its page. */
export interface Frame {
  readonly width: number;
  readonly height: number;
  readonly turns: number;
}

type Area = readonly [x: number, y: number, width: number, height: number];

const INK = "0.08 0.1 0.16";
const MUTED = "0.32 0.35 0.42";
const ACCENT = "0.13 0.3 0.55";
const BAR = 2.5;
const IMAGE_SHARE = 0.4;
/** They turn the stamp against its page, so that it ends up upright (ISO 32000-2 §12.5.5). */
const MATRICES = [undefined, [0, 1, -1, 0, 0, 0], [-1, 0, 0, -1, 0, 0], [0, -1, 1, 0, 0, 0]];

const numbers = (...values: number[]) => values.map(rounded).join(" ");

function drawImage({ aspect, upright }: EmbeddedImage, [x, y, room, height]: Area): string {
  const width = Math.min(room, height * aspect);
  const place = numbers(
    width,
    0,
    0,
    width / aspect,
    x + (room - width) / 2,
    y + (height - width / aspect) / 2,
  );
  return `q ${place} cm ${upright} cm /Picture Do Q`;
}

function drawText(text: readonly Paragraph[], font: EmbeddedFont, [x, y, width, height]: Area): string {
  const { size, lines } = fitText(text, font, width, height);
  let top = y + (height + heightOf(lines) * size) / 2;
  const drawn = lines.map(({ text: line, scale, muted, rightToLeft }) => {
    const points = size * scale;
    const left = rightToLeft ? x + width - font.width(line) * points : x;
    const position = `1 0 0 1 ${numbers(left, top - points * 0.96)} Tm`;
    top -= points * LEADING;
    return `${muted ? MUTED : INK} sc /Text ${numbers(points)} Tf ${position} ${font.show(line, points, rightToLeft)}`;
  });
  return ["BT", ...drawn, "ET"].join("\n");
}

/** It has no fill, so that it hides nothing on the page. */
const drawBorder = ({ width, height }: Frame) =>
  `${ACCENT} SC ${ACCENT} sc 0.6 w ${numbers(0.8, 0.8, width - 1.6, height - 1.6)} re S ${numbers(0.5, 0.5, BAR, height - 1)} re f`;

/** Adds the stamp as a form XObject. It has its own resources and space, so the page cannot affect it. */
export async function drawStamp(
  update: PdfUpdate,
  frame: Frame,
  options: PdfSignOptions,
  context: PrepareContext,
): Promise<PdfRef> {
  const { width, height, turns } = frame;
  const part = pdfaPart(update.document);
  const text = stampText(options, context);
  const { image: picture, font: fontFile } = options.appearance ?? {};
  const image = picture && embedImage(update, picture, part !== undefined);
  const font = text.length > 0 ? new EmbeddedFont(fontFile ?? (await context.defaultFont())) : undefined;
  const operators = ["/Colour cs /Colour CS"];
  if (font) {
    const padding = Math.min(6, height * 0.1, width * 0.04);
    const inner = height - 2 * padding;
    let left = BAR + 0.5 + padding;
    operators.push(drawBorder(frame));
    if (image) {
      const room = Math.min(width * IMAGE_SHARE, inner * image.aspect);
      operators.push(drawImage(image, [left, padding, room, inner]));
      left += room + padding;
    }
    operators.push(drawText(text, font, [left, padding, width - left - padding, inner]));
  } else if (image) operators.push(drawImage(image, [0, 0, width, height]));

  const resources = dict({
    ColorSpace: dict({ Colour: colourSpace(3, part !== undefined) }),
    Font: font && dict({ Text: font.embed(update, context.hashing, part === 1) }),
    XObject: image && dict({ Picture: image.ref }),
  });
  const box = [0, 0, rounded(width), rounded(height)];
  return update.addStream(
    { Type: "XObject", Subtype: "Form", BBox: box, Matrix: MATRICES[turns], Resources: resources },
    latin1(operators.join("\n")),
  );
}
