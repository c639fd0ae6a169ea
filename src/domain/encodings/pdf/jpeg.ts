import { fromLatin1 } from "../../basics/bytes/bytes.ts";

export interface JpegHeader {
  readonly width: number;
  readonly height: number;
  readonly components: number;
  /** Adobe's programs store CMYK inverted, and mark the file. */
  readonly inverted: boolean;
  /** Exif's 1 to 8: cameras store a picture as the sensor lay. */
  readonly orientation: number;
}

/** Baseline, extended and progressive: what DCTDecode takes. */
const FRAMES = [0xc0, 0xc1, 0xc2];
const [EXIF, ADOBE, SCAN] = [0xe1, 0xee, 0xda];
const ORIENTATION_TAG = 0x112;

function orientationOf(tiff: Uint8Array): number | undefined {
  if (tiff.length < 8) return undefined;
  const view = new DataView(tiff.buffer, tiff.byteOffset, tiff.length);
  const little = tiff[0] === 0x49;
  const directory = view.getUint32(4, little);
  const count = directory + 2 <= tiff.length ? view.getUint16(directory, little) : 0;
  for (let i = 0, at = directory + 2; i < count && at + 12 <= tiff.length; i++, at += 12) {
    if (view.getUint16(at, little) === ORIENTATION_TAG) return view.getUint16(at + 8, little);
  }
  return undefined;
}

/** Undefined when the file is damaged, or of a kind that PDF cannot hold. */
export function readJpegHeader(file: Uint8Array): JpegHeader | undefined {
  const word = (bytes: Uint8Array, at: number) => (bytes[at] ?? 0) * 256 + (bytes[at + 1] ?? 0);
  let frame: Uint8Array | undefined;
  let adobe = false;
  let orientation = 1;
  let at = 2;
  while (file[at] === 0xff && file[at + 1] !== SCAN) {
    const marker = file[at + 1] ?? 0;
    const body = file.subarray(at + 4, at + 2 + word(file, at + 2));
    if (FRAMES.includes(marker)) frame = body;
    if (marker === ADOBE) adobe = true;
    if (marker === EXIF && fromLatin1(body.subarray(0, 4)) === "Exif")
      orientation = orientationOf(body.subarray(6)) ?? 1;
    at += marker === 0xff ? 1 : 4 + body.length;
  }
  const ends = file.findLastIndex((byte, i) => byte === 0xd9 && file[i - 1] === 0xff) > at;
  if (frame?.[0] !== 8 || file[at + 1] !== SCAN || !ends) return undefined;
  const [height, width, components = 0] = [word(frame, 1), word(frame, 3), frame[5]];
  if (!width || !height || ![1, 3, 4].includes(components)) return undefined;
  return { width, height, components, inverted: adobe && components === 4, orientation };
}
