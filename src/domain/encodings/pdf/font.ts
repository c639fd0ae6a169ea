import { zlibSync } from "fflate";
import { create, type Font, type Glyph, type Subset } from "fontkit";
import { latin1 } from "../../basics/bytes/bytes.ts";
import { toHex } from "../../basics/bytes/encodings.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { Hashing } from "../../basics/hashes.ts";
import { dict, type PdfRef } from "./objects.ts";
import { textString, utf16 } from "./text.ts";
import type { TextRun } from "./text-runs.ts";
import type { PdfUpdate } from "./update.ts";

const opened = new WeakMap<Uint8Array, Font>();
const SYMBOLIC = 4;
const CMAP_BLOCK = 100;

export const rounded = (value: number): number => Math.round(value * 1000) / 1000;
const code = (id: number) => `<${id.toString(16).padStart(4, "0")}>`;

function invalidFont(why: string, cause?: unknown): SealwrightError {
  const message = `The stamp's font ${why}. Pass a TrueType or OpenType file that may be embedded.`;
  return new SealwrightError("invalid_font", message, {}, cause ? { cause } : {});
}

/** fontkit reads tables lazily, so damage can show in any call. */
function guarded<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof SealwrightError ? error : invalidFont("cannot be read", error);
  }
}

function open(bytes: Uint8Array): Font {
  const file = create(bytes);
  const font = "fonts" in file ? file.fonts[0] : file;
  if (!font || !(font.unitsPerEm > 0)) throw invalidFont("is empty");
  const rights = font["OS/2"]?.fsType;
  if (rights?.bitmapOnly || (rights?.noEmbedding && !rights.viewOnly && !rights.editable)) {
    throw invalidFont("forbids embedding");
  }
  return font;
}

/** A font that remembers the glyphs it has drawn, and embeds only those (ISO 32000-2 §9.7, §9.9). */
export class EmbeddedFont {
  readonly #font: Font;
  readonly #subset: Subset;
  readonly #used = new Map<number, Glyph>();

  constructor(bytes: Uint8Array) {
    this.#font = opened.get(bytes) ?? guarded(() => open(bytes));
    opened.set(bytes, this.#font);
    this.#subset = guarded(() => this.#font.createSubset());
  }

  covers(cluster: string): boolean {
    const drawn = [...cluster.replace(/\p{Default_Ignorable_Code_Point}/gu, "")];
    return guarded(() =>
      drawn.every((char) => this.#font.hasGlyphForCodePoint(char.codePointAt(0) as number)),
    );
  }

  /** In ems. */
  width(run: TextRun): number {
    return this.#shape(run).advanceWidth / this.#font.unitsPerEm;
  }

  /** The operators that draw the run at `size`, from the current text position. */
  show(run: TextRun, size: number): string {
    const scale = 1000 / this.#font.unitsPerEm;
    const { glyphs, positions } = this.#shape(run);
    let operators = "[";
    for (const [i, glyph] of glyphs.entries()) {
      const { xAdvance = 0, xOffset = 0, yOffset = 0 } = positions[i] ?? {};
      const id = this.#subset.includeGlyph(glyph);
      this.#used.set(id, glyph);
      const shift = (units: number) => (units ? ` ${rounded(units * scale)} ` : "");
      const drawn = `${shift(-xOffset)}${code(id)}${shift(glyph.advanceWidth + xOffset - xAdvance)}`;
      const rise = rounded((yOffset * scale * size) / 1000);
      operators += rise ? `] TJ ${rise} Ts [${drawn}] TJ 0 Ts [` : drawn;
    }
    return `${operators}] TJ`;
  }

  #shape({ text, rightToLeft }: TextRun) {
    return guarded(() => {
      const run = this.#font.layout(text, [], null, null, rightToLeft ? "rtl" : "ltr");
      if (run.glyphs.some(({ id }) => id === 0)) throw invalidFont("lacks a glyph that it lists");
      if (run.glyphs.some(({ type }) => type !== "TTF" && type !== "CFF"))
        throw invalidFont("has colour glyphs, or is compressed as WOFF2");
      return run;
    });
  }

  /** §9.10.3: lets the stamp be searched, copied and read aloud. */
  #toUnicode(): Uint8Array {
    const pairs = [...this.#used]
      .filter(([, { codePoints }]) => codePoints.length > 0)
      .map(([id, { codePoints }]) => `${code(id)} <${toHex(utf16(String.fromCodePoint(...codePoints)))}>`);
    const lines = [
      "/CIDInit /ProcSet findresource begin 12 dict begin begincmap",
      "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def",
      "/CMapName /Adobe-Identity-UCS def /CMapType 2 def",
      "1 begincodespacerange <0000> <ffff> endcodespacerange",
    ];
    for (let at = 0; at < pairs.length; at += CMAP_BLOCK) {
      const block = pairs.slice(at, at + CMAP_BLOCK);
      lines.push(`${block.length} beginbfchar`, ...block, "endbfchar");
    }
    return latin1([...lines, "endcmap CMapName currentdict /CMap defineresource pop end end"].join("\n"));
  }

  /** `listsGlyphs` adds the /CIDSet that PDF/A-1 requires and PDF 2.0 deprecates. */
  embed(update: PdfUpdate, hashing: Hashing, listsGlyphs: boolean): PdfRef {
    return guarded(() => {
      const font = this.#font;
      const program = this.#subset.encode();
      // Encoding adds the parts of composite glyphs, so the list is read after it.
      const { glyphs } = this.#subset as Subset & { glyphs: number[] };
      const isCff = font.getGlyph(0).type === "CFF";
      const scaled = (units: number) => rounded((units * 1000) / font.unitsPerEm) || 0;
      const tag = [...hashing.digest("sha256", program).subarray(0, 6)].map((byte) => 65 + (byte % 26));
      const name = `${String.fromCharCode(...tag)}+${(font.postscriptName ?? "Font").replace(/[^\w-]/g, "").slice(0, 100)}`;
      const kind = isCff ? { Subtype: "CIDFontType0C" } : { Length1: program.length };
      const present = new Uint8Array(Math.ceil(glyphs.length / 8)).fill(0xff);
      present[present.length - 1] = 0xff << (-glyphs.length & 7);
      const descriptor = dict({
        Type: "FontDescriptor",
        FontName: name,
        Flags: SYMBOLIC,
        FontBBox: [font.bbox.minX, font.bbox.minY, font.bbox.maxX, font.bbox.maxY].map(scaled),
        ItalicAngle: rounded(font.italicAngle) || 0,
        Ascent: scaled(font.ascent),
        Descent: scaled(font.descent),
        CapHeight: scaled(font.capHeight || font.ascent),
        StemV: 80,
        [isCff ? "FontFile3" : "FontFile2"]: update.addStream(
          { ...kind, Filter: "FlateDecode" },
          zlibSync(program),
        ),
        CIDSet: listsGlyphs ? update.addStream({}, present) : undefined,
      });
      const descendant = dict({
        Type: "Font",
        Subtype: isCff ? "CIDFontType0" : "CIDFontType2",
        BaseFont: name,
        CIDSystemInfo: dict({
          Registry: textString("Adobe"),
          Ordering: textString("Identity"),
          Supplement: 0,
        }),
        FontDescriptor: update.add(descriptor),
        W: [0, glyphs.map((id) => scaled(font.getGlyph(id).advanceWidth))],
        CIDToGIDMap: isCff ? undefined : "Identity",
      });
      return update.add(
        dict({
          Type: "Font",
          Subtype: "Type0",
          BaseFont: name,
          Encoding: "Identity-H",
          DescendantFonts: [update.add(descendant)],
          ToUnicode: update.addStream({}, this.#toUnicode()),
        }),
      );
    });
  }
}
