// Apart from the presets' data, which is loaded only with the format.

export const PRESET_NAMES = [
  "nfe",
  "esocial",
  "facturae",
  "ticketbai",
  "sri",
  "sunat",
  "sii",
  "dian",
  "costa-rica",
  "ksef",
  "fatturapa",
  "ubl",
  "saml",
  "wss",
] as const;

/**
 * A recipient that demands one shape of XML signature.
 *
 * @example
 * await sw.xml.sign(nfe, { preset: "nfe" });
 */
export type XmlPreset = (typeof PRESET_NAMES)[number];

export const TERRITORIES = ["araba", "bizkaia", "gipuzkoa"] as const;

export type Territory = (typeof TERRITORIES)[number];
