import { fromLatin1 } from "../../bytes/bytes.ts";
import type { ByteSource } from "../../bytes/source.ts";
import { enforceLimit } from "../../limits.ts";
import type { PdfDocument } from "../../pdf/document.ts";
import { revisionAt, scannedAt, unlessDamaged } from "../../pdf/open.ts";
import type { SignedField } from "../locate.ts";
import { judgeCatalog, judgeTrailer } from "./catalog-rules.ts";
import { Comparison, type Settled } from "./comparison.ts";
import { type Finding, forbidden } from "./finding.ts";
import { judgeFields, judgeForm } from "./form-rules.ts";
import { type Layout, layoutOf } from "./layout.ts";
import { judgePages } from "./page-rules.ts";
import { type Skeleton, skeletonOf } from "./skeleton.ts";
import {
  changedObjects,
  judgeEntries,
  judgeForwardEntries,
  judgeLayout,
  judgeObjects,
} from "./storage-rules.ts";

/** What changed between two ends of revisions. */
export interface Step {
  readonly start: number;
  readonly end: number;
  readonly findings: readonly Finding[];
}

const DAMAGED = [forbidden("an update is damaged")];
const MOST_FORBIDDEN = 16;

/** Some signers end their range at %%EOF, and then end the line. */
function isFinished(source: ByteSource, at: number): boolean {
  const left = source.size - at;
  const ending = /%%EOF(\r\n|\r|\n)$/.exec(fromLatin1(source.read(source.size - 7, source.size)));
  return left <= (ending?.[1]?.length ?? 0);
}

/** Stops early: a few forbidden changes say as much as thousands. */
function collect(...rules: Iterable<Finding>[]): Finding[] {
  const findings: Finding[] = [];
  let refused = 0;
  for (const rule of rules) {
    for (const finding of rule) {
      findings.push(finding);
      if (finding.level === "other" && ++refused === MOST_FORBIDDEN) return findings;
    }
  }
  return findings;
}

/**
 * The changes from the first signature on. Each step runs from one signed revision to the next, and after
 * the last signature from one update to the next, so the work does not grow with the square of their number.
 */
export class History {
  readonly #document: PdfDocument;
  readonly #signedEnds: readonly number[];
  readonly #settled: Settled = new Map();
  #skeleton: Skeleton | undefined;
  #steps: Step[] | undefined;

  constructor(document: PdfDocument, fields: readonly SignedField[]) {
    this.#document = document;
    this.#signedEnds = [
      ...new Set(fields.flatMap(({ coverage, fault }) => (coverage && !fault ? [coverage.end] : []))),
    ];
  }

  after(offset: number): Step[] {
    if (offset >= this.#document.source.size) return [];
    this.#steps ??= this.#judgeAll();
    return this.#steps.filter(({ start }) => start >= offset);
  }

  #judgeAll(): Step[] {
    const document = this.#document;
    const { size } = document.source;
    const lastSigned = this.#signedEnds.at(-1) ?? size;
    const tail = layoutOf(document, lastSigned);
    enforceLimit(document.file.limits, "signatures", tail.ends.length, "The number of unsigned updates");
    const ends = [...this.#signedEnds, ...tail.ends];
    const steps: Step[] = [];
    let before = unlessDamaged(() => revisionAt(document, ends[0] ?? size));
    for (const [i, end] of ends.slice(1).entries()) {
      const after = unlessDamaged(() => revisionAt(document, end));
      const findings = before && after ? this.#judge(before, after) : DAMAGED;
      const isIdle = end === tail.ends.at(-1) && findings.every(({ incidental }) => incidental);
      const idle = isIdle ? [forbidden("an update adds neither validation data nor a signature")] : [];
      steps.push({ start: ends[i] as number, end, findings: [...findings, ...idle] });
      before = after;
    }
    const start = ends.at(-1) ?? size;
    if (!isFinished(document.source, start) || tail.stray > 0) {
      const findings = [forbidden("bytes that are no PDF update were appended")];
      steps.push({ start: tail.stray > 0 ? lastSigned : start, end: size, findings });
    }
    return steps;
  }

  #judge(before: PdfDocument, after: PdfDocument): readonly Finding[] {
    if (before.xref.head && !after.xref.head) return DAMAGED;
    const layout = layoutOf(after, before.source.size);
    const findings = after.xref.head && unlessDamaged(() => this.#compare(before, after, layout));
    if (findings) return findings;
    this.#settled.clear();
    const repaired = unlessDamaged(() => this.#compareRepaired(before, after, layout));
    this.#settled.clear();
    return repaired ?? DAMAGED;
  }

  /** For a file that was already damaged when it was signed. The update itself must be sound. */
  #compareRepaired(before: PdfDocument, after: PdfDocument, layout: Layout): Finding[] {
    if (before.xref.head)
      for (const num of after.xref.numbers(before.xref)) this.#demandSound(before, after, num);
    const [old, now] = [scannedAt(before, before.source.size), scannedAt(after, after.source.size)];
    return collect(
      judgeForwardEntries(before, after),
      judgeEntries(old, now, layout),
      this.#compare(old, now, layout),
    );
  }

  /** Throws if the update's entry for an object leads nowhere. */
  #demandSound(before: PdfDocument, after: PdfDocument, num: number): void {
    if (before.offsetOf(num) !== after.offsetOf(num)) after.object(num);
  }

  #compare(before: PdfDocument, after: PdfDocument, layout: Layout): Finding[] {
    const changed = changedObjects(before, after);
    if ([...changed].some((num) => this.#settled.has(num))) this.#settled.clear();
    const old = this.#skeleton?.document === before ? this.#skeleton : skeletonOf(before);
    const now = skeletonOf(after);
    this.#skeleton = now;
    const comparison = new Comparison(old, after, changed, this.#settled);
    return collect(
      judgePages(comparison, old, now),
      judgeFields(comparison, old, now),
      judgeForm(comparison),
      judgeCatalog(comparison),
      judgeTrailer(comparison),
      judgeObjects(before, now, changed),
      judgeLayout(before, after, layout),
    );
  }
}
