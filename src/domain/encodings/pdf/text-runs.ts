const RIGHT_TO_LEFT = /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}]/u;
const NUMBER = /\p{Nd}+(?:[-+.,:/]\p{Nd}+)*/uy;
const PAIRS = "()[]{}<>«»‹›";

/** A piece of a line in one direction and one script, which is what a shaper takes. */
export interface TextRun {
  readonly text: string;
  readonly rightToLeft: boolean;
}

interface Piece {
  text: string;
  kind: "left" | "right" | "number" | "neutral";
  /** Tells scripts apart: most have a block of 128 code points of their own. */
  script: number;
}

function piecesOf(line: string): Piece[] {
  const pieces: Piece[] = [];
  for (let at = 0; at < line.length; ) {
    NUMBER.lastIndex = at;
    const number = NUMBER.exec(line)?.[0];
    const code = line.codePointAt(at) as number;
    const text = number ?? String.fromCodePoint(code);
    const last = pieces.at(-1);
    at += text.length;
    if (last && /^[\p{M}\u200c\u200d]/u.test(text)) last.text += text;
    else if (number || !/\p{L}/u.test(text))
      pieces.push({ text, kind: number ? "number" : "neutral", script: -1 });
    else {
      const script = code >= 0x580 && code < 0x1e00 ? code >> 7 : 0;
      pieces.push({ text, kind: RIGHT_TO_LEFT.test(text) ? "right" : "left", script });
    }
  }
  return pieces;
}

export const startsRightToLeft = (text: string): boolean =>
  RIGHT_TO_LEFT.test(/\p{L}/u.exec(text)?.[0] ?? "");

/** The embedding levels of UAX #9 for text without explicit controls (rules W7, N1, N2, I1 and I2). */
function levelsOf(pieces: readonly Piece[], rightToLeft: boolean): number[] {
  let strong = rightToLeft;
  const sides = pieces.map(({ kind }) => {
    if (kind === "left" || kind === "right") strong = kind === "right";
    return kind === "neutral" ? undefined : strong;
  });
  let previous = rightToLeft;
  return pieces.map(({ kind }, i) => {
    previous = sides[i] ?? previous;
    const next = sides.find((side, j) => j >= i && side !== undefined) ?? rightToLeft;
    const right = previous === next ? next : rightToLeft;
    if (right) return kind === "number" ? 2 : 1;
    return rightToLeft ? 2 : 0;
  });
}

const mirrored = (char: string) => (PAIRS.includes(char) ? (PAIRS[PAIRS.indexOf(char) ^ 1] as string) : char);

/** The runs of one line from left to right, each still in the order in which it is typed. */
export function visualRuns(line: string, rightToLeft: boolean): TextRun[] {
  const pieces = piecesOf(line);
  const runs: { text: string; level: number; script: number }[] = [];
  for (const [i, level] of levelsOf(pieces, rightToLeft).entries()) {
    const { text: typed, script } = pieces[i] as Piece;
    const text = level === 1 && typed.length === 1 ? mirrored(typed) : typed;
    const last = runs.at(-1);
    if (last?.level === level && (script < 0 || last.script < 0 || script === last.script)) {
      last.text += text;
      last.script = Math.max(last.script, script);
    } else runs.push({ text, level, script });
  }
  // Rule L2: from the highest level down, each stretch at or above it is reversed.
  for (const level of [2, 1]) {
    for (let start = 0, end = 0; start < runs.length; start = ++end) {
      while ((runs[end]?.level ?? -1) >= level) end++;
      runs.splice(start, end - start, ...runs.slice(start, end).reverse());
    }
  }
  return runs.map(({ text, level }) => ({ text, rightToLeft: level === 1 }));
}
