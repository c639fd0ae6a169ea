import { SealwrightError } from "../../basics/errors/error.ts";
import type { Hashing } from "../../basics/hashes.ts";
import { EmbeddedFont, rounded } from "./font.ts";
import type { PdfDict } from "./objects.ts";
import { CLUSTERS, directionsOf, visualRuns } from "./text-runs.ts";
import type { PdfUpdate } from "./update.ts";

export type FontSource = () => Promise<Uint8Array>;

function glyphMissing(clusters: readonly string[]): SealwrightError {
  const shown = clusters.slice(0, 8);
  const names = shown.flatMap((cluster) =>
    Array.from(cluster, (char) => `U+${char.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}`),
  );
  return new SealwrightError(
    "glyph_missing",
    `The stamp's fonts have no glyph for "${shown.join("")}" (${names.join(", ")}). Pass a font that covers it as \`appearance.font\`, or add one to the config's fonts.`,
    { missing: names },
  );
}

/** Fonts in order of preference. Each letter is drawn in the first that has it. */
export class FontList {
  readonly #fonts: readonly EmbeddedFont[];
  readonly #shown = new Set<number>();

  constructor(fonts: readonly EmbeddedFont[]) {
    this.#fonts = fonts;
  }

  /** Opens all that are `given`, and of the `fallbacks` only as many as the text needs. */
  static async covering(
    text: string,
    given: readonly Uint8Array[],
    fallbacks: readonly FontSource[],
  ): Promise<FontList> {
    const fonts = given.map((bytes) => new EmbeddedFont(bytes));
    // Mirroring can ask for the other one of a pair of brackets, which any font with one of them has.
    const clusters = [...new Set(text.match(CLUSTERS))];
    const missing = () => clusters.filter((cluster) => !fonts.some((font) => font.covers(cluster)));
    for (const load of fallbacks) if (missing().length > 0) fonts.push(new EmbeddedFont(await load()));
    if (missing().length > 0) throw glyphMissing(missing());
    return new FontList(fonts);
  }

  #runs(text: string, levels: Uint8Array) {
    const fontOf = (cluster: string) =>
      Math.max(
        this.#fonts.findIndex((font) => font.covers(cluster)),
        0,
      );
    return visualRuns(text, levels, fontOf).map((run) => ({
      run,
      font: this.#fonts[run.font] as EmbeddedFont,
    }));
  }

  /** In ems. */
  width(text: string, levels = directionsOf(text).levels): number {
    return this.#runs(text, levels).reduce((sum, { run, font }) => sum + font.width(run), 0);
  }

  /** The operators that draw one line at `size`, from the current text position. */
  show(text: string, levels: Uint8Array, size: number): string {
    return this.#runs(text, levels)
      .map(({ run, font }) => {
        this.#shown.add(run.font);
        return `/Text${run.font} ${rounded(size)} Tf ${font.show(run, size)}`;
      })
      .join(" ");
  }

  /** The resources for what was shown. */
  embed(update: PdfUpdate, hashing: Hashing, listsGlyphs: boolean): PdfDict {
    return new Map(
      this.#fonts.flatMap((font, i) =>
        this.#shown.has(i) ? [[`Text${i}`, font.embed(update, hashing, listsGlyphs)] as const] : [],
      ),
    );
  }
}
