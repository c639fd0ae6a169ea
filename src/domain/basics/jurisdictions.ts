import { printable } from "./bytes/text.ts";
import { SealwrightError } from "./errors/error.ts";

/**
 * Brazil (ICP-Brasil), the European Union (eIDAS) or the United States (ESIGN).
 *
 * @example
 * await sw.pdf.sign(bytes, { jurisdiction: "br" });
 */
export type Jurisdiction = "br" | "eu" | "us";

export const JURISDICTIONS: readonly Jurisdiction[] = ["br", "eu", "us"];

export function jurisdictionNamed(name: unknown): Jurisdiction {
  const found = JURISDICTIONS.find((one) => one === String(name).toLowerCase());
  if (found) return found;
  const message = `"${printable(String(name).slice(0, 60))}" is not a jurisdiction. Use br, eu or us.`;
  throw new SealwrightError("invalid_argument", message, { rule: "jurisdiction" });
}
