import { SealwrightError } from "../../errors/error.ts";
import type { PdfDocument } from "../../pdf/document.ts";
import { formNodes } from "../../pdf/fields.ts";
import { revisionAt, unlessDamaged } from "../../pdf/open.ts";
import { quoted } from "../../pdf/text.ts";
import type { SignedField } from "../locate.ts";
import type { PdfChangeLevel, PdfFieldLock, PdfReadOptions } from "../options.ts";
import { isLocked, type Permission, type Restrictions, restrictionsOf, strictest } from "../restrictions.ts";
import { exceeds, type Finding, highestLevel } from "./finding.ts";
import type { History, Step } from "./history.ts";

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

export class Verdicts {
  readonly #document: PdfDocument;
  readonly #history: History;
  readonly #options: PdfReadOptions;
  readonly #given = new Map<SignedField, Verdict>();
  readonly #restrictions = new Map<
    SignedField,
    Restrictions & { readonly certified: Permission | undefined }
  >();
  /** The end of the last signature. A timestamp does not count: anybody can add one. */
  readonly #signedTo: number;
  /** A timestamp names no signer, so what follows it may be covered by another timestamp. */
  readonly #stampedTo: number;

  constructor(
    document: PdfDocument,
    fields: readonly SignedField[],
    history: History,
    options: PdfReadOptions,
  ) {
    this.#document = document;
    this.#history = history;
    this.#options = options;
    this.#signedTo = fields.findLast(({ isTimestamp, fault }) => !isTimestamp && !fault)?.coverage?.end ?? 0;
    this.#stampedTo = fields.findLast(({ fault }) => !fault)?.coverage?.end ?? 0;
    let certified: Permission | undefined;
    let permission: Permission | undefined;
    for (const field of fields) {
      const own = restrictionsOf(document, field.value, field.node.dict);
      certified ??= own.certification;
      permission = strictest([permission, own.permission]);
      this.#restrictions.set(field, { certified, ...own, permission });
    }
  }

  of(field: SignedField): Verdict {
    const verdict = this.#given.get(field) ?? this.#judge(field);
    this.#given.set(field, verdict);
    return verdict;
  }

  #judge(field: SignedField): Verdict {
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
    const steps = this.#history.after(coverage.end);
    const findings = steps.flatMap((step) => step.findings);
    const changes = highestLevel(findings);
    const told = findings.filter(({ incidental }) => !incidental).map(({ what }) => what);
    return {
      certification,
      lock,
      revision: unlessDamaged(() => revisionAt(this.#document, coverage.end).xref.revisions),
      changes,
      changeDetails: [...new Set(told)].slice(0, MOST_DETAILS),
      refusal: this.#refusal(field, coverage.end, steps, changes),
    };
  }

  #refusal(field: SignedField, end: number, steps: readonly Step[], changes: PdfChangeLevel) {
    // The gravest change is the one to name.
    const all = steps.flatMap((step) => step.findings.map((finding) => ({ step, finding })));
    const gravest = all.filter(({ finding }) => finding.level === changes && !finding.incidental);
    for (const { step, finding } of [...gravest, ...all]) {
      const reason = this.#objection(field, end, step, finding);
      if (!reason) continue;
      const { name } = field.node;
      return new SealwrightError(
        "incremental_update_after_signature",
        `After the signature ${quoted(name)}, ${finding.what}. ${EXPLANATIONS[reason]}. Extract the signed revision, or have the document signed again.`,
        { field: name, reason, changes, signedBytes: end },
      );
    }
    return undefined;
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
    if (changed !== undefined && isLocked(restrictions, changed) && this.#existed(changed, end))
      return "locked";
    const coveredTo = field.isTimestamp ? this.#stampedTo : this.#signedTo;
    const isUnsigned = step.end > coveredTo && exceeds(level, "validation-data");
    if (isUnsigned && allowUnsignedChanges !== true) return "unsigned";
    return exceeds(level, allowChanges ?? PERMITTED[certified ?? 2]) ? "not_allowed" : undefined;
  }

  /** A lock binds the fields that were there to be locked. */
  #existed(name: string, end: number): boolean {
    return (
      unlessDamaged(() => formNodes(revisionAt(this.#document, end)).some((node) => node.name === name)) ??
      true
    );
  }
}
