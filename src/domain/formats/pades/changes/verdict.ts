import { SealwrightError } from "../../../basics/errors/error.ts";
import type { Hashing } from "../../../basics/hashes.ts";
import type { PdfDocument } from "../../../encodings/pdf/document.ts";
import { formNodes } from "../../../encodings/pdf/fields.ts";
import { revisionAt, unlessDamaged } from "../../../encodings/pdf/open.ts";
import { quoted } from "../../../encodings/pdf/text.ts";
import type { SignedField } from "../locate.ts";
import type { PdfChangeLevel, PdfFieldLock, PdfReadOptions } from "../options.ts";
import { type Permission, type Restrictions, restrictionsOf, strictest } from "../restrictions.ts";
import { exceeds, type Finding } from "./finding.ts";
import { isFinished, paddingSteps, type Step } from "./steps.ts";

/** What happened after one signature, and whether that signature permits it. */
export interface Verdict {
  /** Counted from 1. */
  readonly revision: number | undefined;
  readonly certification: Permission | undefined;
  readonly lock: PdfFieldLock | undefined;
  readonly changes: PdfChangeLevel;
  readonly changeDetails: readonly string[];
  readonly refusal: SealwrightError | undefined;
}

type Reason = "forbidden" | "certification" | "not_allowed" | "unsigned" | "locked";

const PERMITTED = { 1: "validation-data", 2: "form-filling", 3: "annotations" } as const;
const MOST_DETAILS = 20;

const EXPLANATIONS: Record<Reason, string> = {
  forbidden: "No signature permits that",
  certification: "The document's certification or lock forbids that",
  not_allowed: "That is more than this verifier accepts (see `allowChanges`)",
  unsigned: "No later signature covers that",
  locked: "That signature had locked the field",
};

const isGraver = (one: Finding, other: Finding) =>
  exceeds(one.level, other.level) || (one.level === other.level && other.incidental && !one.incidental);

/** The ends of the revisions up to the last that somebody answers for. */
function answeredEnds(fields: readonly SignedField[], broken: ReadonlySet<SignedField>): number[] {
  const sound = fields.filter(({ coverage, fault }) => coverage && !fault);
  // Anybody can add a timestamp, so it answers for a revision only in a document that names no signer at all.
  const isSigned = fields.some(({ isTimestamp }) => !isTimestamp);
  const last = sound.findLastIndex((field) => !broken.has(field) && !(isSigned && field.isTimestamp));
  return [...new Set(sound.slice(0, Math.max(last, 0) + 1).map(({ coverage }) => coverage?.end ?? 0))];
}

export class Verdicts {
  readonly #document: PdfDocument;
  readonly #options: PdfReadOptions;
  readonly #hashing: Hashing;
  readonly #given = new Map<SignedField, Promise<Verdict>>();
  readonly #restrictions = new Map<
    SignedField,
    Restrictions & { readonly certified: Permission | undefined }
  >();
  readonly #ends: readonly number[];
  readonly #namesAt = new Map<number, ReadonlySet<string> | undefined>();
  #history: Step[] | undefined;

  /** A signature in `broken` covers nothing. */
  constructor(
    document: PdfDocument,
    fields: readonly SignedField[],
    broken: ReadonlySet<SignedField>,
    options: PdfReadOptions,
    hashing: Hashing,
  ) {
    this.#hashing = hashing;
    this.#document = document;
    this.#options = options;
    this.#ends = answeredEnds(fields, broken);
    let certified: Permission | undefined;
    let permission: Permission | undefined;
    for (const field of fields) {
      const own = restrictionsOf(document, field.value, field.node.dict);
      certified ??= own.certification;
      permission = strictest([permission, own.permission]);
      this.#restrictions.set(field, { certified, ...own, permission });
    }
  }

  of(field: SignedField): Promise<Verdict> {
    const verdict = this.#given.get(field) ?? this.#judge(field);
    this.#given.set(field, verdict);
    return verdict;
  }

  async #judge(field: SignedField): Promise<Verdict> {
    const { coverage, fault } = field;
    const restrictions = this.#restrictions.get(field);
    const [certification, lock] = [restrictions?.certification, restrictions?.locks[0]];
    if (!coverage || fault)
      return {
        certification,
        lock,
        revision: undefined,
        changes: "other",
        changeDetails: [],
        refusal: fault,
      };
    const steps = await this.#stepsAfter(coverage.end);
    let changes: PdfChangeLevel = "none";
    let gravest: { finding: Finding; reason: Reason } | undefined;
    const told = new Set<string>();
    for (const step of steps) {
      for (const finding of step.findings) {
        if (exceeds(finding.level, changes)) changes = finding.level;
        if (!finding.incidental && told.size < MOST_DETAILS) told.add(finding.what);
        if (gravest && !isGraver(finding, gravest.finding)) continue;
        const reason = this.#objection(field, coverage.end, step, finding);
        if (reason) gravest = { finding, reason };
      }
    }
    const { name } = field.node;
    const refusal =
      gravest &&
      new SealwrightError(
        "incremental_update_after_signature",
        `After the signature ${quoted(name)}, ${gravest.finding.what}. ${EXPLANATIONS[gravest.reason]}. Extract the signed revision, or have the document signed again.`,
        { field: name, reason: gravest.reason, changes, signedBytes: coverage.end },
      );
    const revision = unlessDamaged(() => revisionAt(this.#document, coverage.end).xref.revisions);
    return { certification, lock, revision, changes, changeDetails: [...told], refusal };
  }

  async #stepsAfter(end: number): Promise<Step[]> {
    if (isFinished(this.#document, end)) return paddingSteps(this.#document, end);
    // The rules are a fifth of a PDF verifier's code, and most files end with their only signature.
    const { historyOf } = await import("./history.ts");
    this.#history ??= historyOf(this.#document, this.#ends, this.#hashing);
    return this.#history.filter((step) => step.end > end);
  }

  #objection(
    field: SignedField,
    end: number,
    step: Step,
    { level, field: changed }: Finding,
  ): Reason | undefined {
    const restrictions = this.#restrictions.get(field);
    const { allowChanges, allowUnsignedChanges } = this.#options;
    if (level === "other" || !restrictions) return "forbidden";
    const { permission, certified } = restrictions;
    if (permission && exceeds(level, PERMITTED[permission])) return "certification";
    if (changed !== undefined && restrictions.isLocked(changed) && this.#existed(changed, end))
      return "locked";
    const isUnsigned = step.end > (this.#ends.at(-1) ?? 0) && exceeds(level, "validation-data");
    if (isUnsigned && allowUnsignedChanges !== true) return "unsigned";
    return exceeds(level, allowChanges ?? PERMITTED[certified ?? 2]) ? "not_allowed" : undefined;
  }

  /** A lock binds the fields that were there to be locked. */
  #existed(name: string, end: number): boolean {
    if (!this.#namesAt.has(end)) {
      const nodes = unlessDamaged(() => formNodes(revisionAt(this.#document, end)));
      this.#namesAt.set(end, nodes && new Set(nodes.map((node) => node.name)));
    }
    return this.#namesAt.get(end)?.has(name) ?? true;
  }
}
