import bidiFactory, { type Bidi } from "bidi-js";

// Its types describe the ES module, and are read as those of the CommonJS one.
const bidi = (bidiFactory as unknown as () => Bidi)();

/** A piece of a line in one direction, one script and one font, which is what a shaper takes. */
export interface TextRun {
  readonly text: string;
  readonly rightToLeft: boolean;
  /** Its place in the list of fonts. */
  readonly font: number;
}

/** A letter with its marks and joiners. */
export const CLUSTERS = /.[\p{M}\u200c\u200d]*/gsu;

/** bidi-js reads code units, so a character beyond the first plane is stood in for by two of its kind. */
const inFirstPlane = (text: string) =>
  text.replace(/[\u{10000}-\u{10ffff}]/gu, (char) => {
    const type = bidi.getBidiCharTypeName(char);
    return (
      type === "L" ? "a" : type === "R" || type === "AL" ? "\u05d0" : type === "NSM" ? "\u0300" : "!"
    ).repeat(2);
  });

/** A paragraph's direction, and each code unit's embedding level (UAX #9). */
export function directionsOf(paragraph: string): { rightToLeft: boolean; levels: Uint8Array } {
  const { levels, paragraphs } = bidi.getEmbeddingLevels(inFirstPlane(paragraph));
  return { rightToLeft: paragraphs[0]?.level === 1, levels };
}

/** Tells scripts apart: most have a block of 128 code points of their own. What is no letter goes with any. */
function scriptOf(cluster: string): number {
  const code = cluster.codePointAt(0) as number;
  return !/^\p{L}/u.test(cluster) ? -1 : code >= 0x580 && code < 0x1e00 ? code >> 7 : 0;
}

/** The runs of one line from left to right, each still in the order in which it is typed. */
export function visualRuns(line: string, levels: Uint8Array, fontOf: (cluster: string) => number): TextRun[] {
  const runs: { text: string; level: number; script: number; font: number }[] = [];
  for (const { 0: typed, index } of line.matchAll(CLUSTERS)) {
    const level = levels[index] ?? 0;
    const text = (level % 2 === 1 && typed.length === 1 && bidi.getMirroredCharacter(typed)) || typed;
    const [script, font, last] = [scriptOf(typed), fontOf(text), runs.at(-1)];
    if (
      last?.level === level &&
      last.font === font &&
      (script < 0 || last.script < 0 || script === last.script)
    ) {
      last.text += text;
      last.script = Math.max(last.script, script);
    } else runs.push({ text, level, script, font });
  }
  // Rule L2: from the highest level down, each stretch at or above it is reversed.
  for (let level = Math.max(0, ...runs.map((run) => run.level)); level > 0; level--) {
    for (let start = 0, end = 0; start < runs.length; start = ++end) {
      while ((runs[end]?.level ?? -1) >= level) end++;
      runs.splice(start, end - start, ...runs.slice(start, end).reverse());
    }
  }
  return runs.map(({ text, level, font }) => ({ text, font, rightToLeft: level % 2 === 1 }));
}
