import { latin1 } from "../../basics/bytes/bytes.ts";
import { colourSpace, pdfaPart } from "../../encodings/pdf/archival.ts";
import { rounded } from "../../encodings/pdf/font.ts";
import { FontList } from "../../encodings/pdf/font-list.ts";
import { type EmbeddedImage, embedImage } from "../../encodings/pdf/image.ts";
import { dict, type PdfRef } from "../../encodings/pdf/objects.ts";
import type { PdfUpdate } from "../../encodings/pdf/update.ts";
import type { PrepareContext } from "../common/format.ts";
import type { PdfAppearance, PdfSignOptions } from "./options.ts";
import type { Style } from "./stamp-style.ts";
import { styleOf } from "./stamp-style.ts";
import { fitText, heightOf, LEADING, type Paragraph, stampText } from "./stamp-text.ts";

/** A stamp's size in points as it is seen, and the quarter turns of its page. */
export interface Frame {
  readonly width: number;
  readonly height: number;
  readonly turns: number;
  /** How many times larger than its box it is drawn. */
  readonly zoom?: number;
}

type Area = readonly [x: number, y: number, width: number, height: number];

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

function drawText(
  text: readonly Paragraph[],
  fonts: FontList,
  [x, y, width, height]: Area,
  style: Style,
  asked: number | undefined,
): string {
  const { size, lines } = fitText(text, fonts, width, height, asked);
  let top = y + (height + heightOf(lines) * size) / 2;
  const drawn = lines.map(({ text: line, scale, muted, rightToLeft, levels }) => {
    const points = size * scale;
    const left = rightToLeft ? x + width - fonts.width(line, levels) * points : x;
    const position = `1 0 0 1 ${numbers(left, top - points * 0.96)} Tm`;
    top -= points * LEADING;
    return `${muted ? style.muted : style.ink} sc ${position} ${fonts.show(line, levels, points)}`;
  });
  return ["BT", ...drawn, "ET"].join("\n");
}

const drawBorder = ({ width, height }: Frame, colour: string) =>
  `${colour} SC ${colour} sc 0.6 w ${numbers(0.8, 0.8, width - 1.6, height - 1.6)} re S ${numbers(0.5, 0.5, BAR, height - 1)} re f`;

/** Divides the inside between the image and the text. */
function share(
  inside: Area,
  aspect: number,
  gap: number,
  position: PdfAppearance["imagePosition"],
): [image: Area, text: Area] {
  const [x, y, width, height] = inside;
  if (position === "background") return [inside, inside];
  if (position === "top") {
    const room = Math.min(height / 2, width / aspect);
    return [
      [x, y + height - room, Math.min(width, room * aspect), room],
      [x, y, width, height - room - gap / 2],
    ];
  }
  const room = Math.min(width * IMAGE_SHARE, height * aspect);
  const rest = width - room - gap;
  return position === "right"
    ? [
        [x + rest + gap, y, room, height],
        [x, y, rest, height],
      ]
    : [
        [x, y, room, height],
        [x + room + gap, y, rest, height],
      ];
}

/** Adds the stamp as a form XObject. It has its own resources and space, so the page cannot affect it. */
export async function drawStamp(
  update: PdfUpdate,
  frame: Frame,
  options: PdfSignOptions,
  context: PrepareContext,
  isPlacedBlind = false,
): Promise<PdfRef> {
  const { width, height, turns, zoom = 1 } = frame;
  const { appearance = {} } = options;
  const part = pdfaPart(update.document);
  const text = stampText(options, context);
  const style = styleOf(appearance, isPlacedBlind && text.length > 0);
  const image = appearance.image && embedImage(update, appearance.image, part !== undefined);
  const letters = text.map((paragraph) => paragraph.text).join("");
  const fonts =
    text.length > 0
      ? await FontList.covering(letters, [appearance.font ?? []].flat(), context.fonts)
      : undefined;
  const operators = ["/Colour cs /Colour CS"];
  if (style.ground) operators.push(`${style.ground} sc ${numbers(0, 0, width, height)} re f`);
  if (fonts) {
    const padding = Math.min(6, height * 0.1, width * 0.04);
    const left = padding + (style.border ? BAR + 0.5 : 0);
    const inside: Area = [left, padding, width - left - padding, height - 2 * padding];
    const [forImage, forText] = image
      ? share(inside, image.aspect, padding, appearance.imagePosition)
      : [inside, inside];
    if (style.border) operators.push(drawBorder(frame, style.border));
    if (image) operators.push(drawImage(image, forImage));
    operators.push(drawText(text, fonts, forText, style, appearance.fontSize && appearance.fontSize * zoom));
  } else if (image) {
    operators.push(drawImage(image, [0, 0, width, height]));
    if (appearance.border !== undefined && style.border) operators.push(drawBorder(frame, style.border));
  }

  const resources = dict({
    ColorSpace: dict({ Colour: colourSpace(3, part !== undefined) }),
    Font: fonts?.embed(update, context.hashing, part === 1),
    XObject: image && dict({ Picture: image.ref }),
  });
  const box = [0, 0, rounded(width), rounded(height)];
  return update.addStream(
    { Type: "XObject", Subtype: "Form", BBox: box, Matrix: MATRICES[turns], Resources: resources },
    latin1(operators.join("\n")),
  );
}
