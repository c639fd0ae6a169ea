import { zlibSync } from "fflate";
import { fromLatin1 } from "../../basics/bytes/bytes.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { colourSpace, hasCmykIntent } from "./archival.ts";
import { readJpegHeader } from "./jpeg.ts";
import type { PdfRef, PdfValue } from "./objects.ts";
import { unlessDamaged } from "./open.ts";
import { decodePng, type Raster } from "./png.ts";
import type { PdfUpdate } from "./update.ts";

export interface EmbeddedImage {
  readonly ref: PdfRef;
  /** Width over height, once upright. */
  readonly aspect: number;
  /** The matrix that turns it upright within the unit square. */
  readonly upright: string;
}

const AS_STORED = "1 0 0 1 0 0";
/** By Exif orientation, from 2. */
const UPRIGHT = [
  "-1 0 0 1 1 0",
  "-1 0 0 -1 1 1",
  "1 0 0 -1 0 1",
  "0 -1 -1 0 1 1",
  "0 -1 1 0 0 1",
  "0 1 1 0 0 0",
  "0 1 -1 0 1 0",
];

const invalidImage = (why: string) =>
  new SealwrightError("invalid_image", `The stamp's image ${why}. Pass a PNG or an RGB JPEG.`);

function embedJpeg(update: PdfUpdate, file: Uint8Array, archival: boolean): EmbeddedImage {
  const header = readJpegHeader(file);
  if (!header) throw invalidImage("is a damaged or unusual JPEG");
  const { width, height, components, inverted, orientation } = header;
  if (components === 4 && archival && !hasCmykIntent(update.document)) {
    throw invalidImage("is in CMYK, which this PDF/A file does not permit");
  }
  const entries = {
    Type: "XObject",
    Subtype: "Image",
    Width: width,
    Height: height,
    BitsPerComponent: 8,
    ColorSpace: colourSpace(components, archival),
    Decode: inverted ? [1, 0, 1, 0, 1, 0, 1, 0] : undefined,
    Filter: "DCTDecode",
  };
  const aspect = orientation >= 5 && orientation <= 8 ? height / width : width / height;
  return { ref: update.addStream(entries, file), aspect, upright: UPRIGHT[orientation - 2] ?? AS_STORED };
}

/** PDF/A restricts soft masks: blend the edges with white paper, and cut out only what is clear. */
function flatten({ width, rgb, alpha, height }: Raster): Uint8Array {
  const rowBytes = Math.ceil(width / 8);
  const stencil = new Uint8Array(rowBytes * height);
  for (let pixel = 0; pixel < alpha.length; pixel++) {
    const cover = (alpha[pixel] as number) / 255;
    for (let at = pixel * 3; at < pixel * 3 + 3; at++)
      rgb[at] = Math.round(255 - (255 - (rgb[at] as number)) * cover);
    const x = pixel % width;
    const at = Math.floor(pixel / width) * rowBytes + (x >> 3);
    if (cover < 0.1) stencil[at] = (stencil[at] as number) | (0x80 >> (x & 7));
  }
  return stencil;
}

function embedPng(update: PdfUpdate, file: Uint8Array, archival: boolean): EmbeddedImage {
  const raster = unlessDamaged(() => decodePng(file, update.document.file.limits));
  if (!raster) throw invalidImage("is a damaged PNG");
  const { width, height, rgb, alpha } = raster;
  const add = (entries: Record<string, PdfValue | undefined>, samples: Uint8Array) =>
    update.addStream(
      { Type: "XObject", Subtype: "Image", Width: width, Height: height, Filter: "FlateDecode", ...entries },
      zlibSync(samples),
    );
  const isOpaque = alpha.every((cover) => cover === 255);
  const Mask =
    !isOpaque && archival ? add({ ImageMask: true, BitsPerComponent: 1 }, flatten(raster)) : undefined;
  const SMask =
    !isOpaque && !archival ? add({ ColorSpace: "DeviceGray", BitsPerComponent: 8 }, alpha) : undefined;
  const ref = add({ ColorSpace: colourSpace(3, archival), BitsPerComponent: 8, Mask, SMask }, rgb);
  return { ref, aspect: width / height, upright: AS_STORED };
}

export function embedImage(update: PdfUpdate, file: Uint8Array, archival: boolean): EmbeddedImage {
  const magic = fromLatin1(file.subarray(0, 4));
  if (magic === "\x89PNG") return embedPng(update, file, archival);
  if (magic.startsWith("\xff\xd8\xff")) return embedJpeg(update, file, archival);
  throw invalidImage("is neither a PNG nor a JPEG");
}
