import { violation } from "./refusals.ts";

/**
 * The signer's declaration under the US profile.
 *
 * @example
 * const { statement, ial } = signature.jurisdiction.intent;
 */
export interface Intent {
  readonly statement: string;
  /** NIST SP 800-63 levels, where they were declared. */
  readonly ial: number | null;
  readonly aal: number | null;
}

export const DEFAULT_STATEMENT = "I intend to sign this record electronically.";

/** One line that any viewer can show. The levels come before the statement, which therefore cannot pose as them. */
export function intentLine({ statement, ial, aal }: Intent): string {
  const levels = [ial && `IAL${ial}`, aal && `AAL${aal}`].filter(Boolean).join(", ");
  return `Intent to sign${levels && ` (${levels})`}: ${statement}`;
}

export function readIntentLine(text: unknown): Intent | null {
  const form = /^Intent to sign(?: \((?:IAL([1-3]))?(?:, )?(?:AAL([1-3]))?\))?: (.+)/;
  const [, ial, aal, statement] = (typeof text === "string" && form.exec(text)) || [];
  return statement ? { statement, ial: Number(ial) || null, aal: Number(aal) || null } : null;
}

type Assurance = { readonly [Kind in "ial" | "aal"]?: number | undefined };

/** A signature may declare no more than the operator has recorded for the key. */
export function checkAssurance(intent: Intent, recorded: Assurance, configPath: string | undefined): void {
  for (const kind of ["ial", "aal"] as const) {
    const [declared, held, name] = [intent[kind], recorded[kind], kind.toUpperCase()];
    if (!declared || declared <= (held ?? 0)) continue;
    const remedy = configPath
      ? `Declare less, or set ${configPath}.${kind} if the identity meets it.`
      : `Leave out \`${kind}\`: a remote key has no recorded level.`;
    const has = held ? `only ${name}${held}` : `no ${name}`;
    throw violation(`us.${kind}`, `${name}${declared} was declared, but the key has ${has}. ${remedy}`);
  }
}
