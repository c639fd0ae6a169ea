/**
 * Brazil (ICP-Brasil), the European Union (eIDAS) or the United States (ESIGN).
 *
 * @example
 * await sw.pdf.sign(bytes, { jurisdiction: "br" });
 */
export type Jurisdiction = "br" | "eu" | "us";

export const JURISDICTIONS: readonly Jurisdiction[] = ["br", "eu", "us"];
