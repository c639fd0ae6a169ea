import type { Format } from "../common/format.ts";
import { PADES } from "./description.ts";
import { padesExtender } from "./extend.ts";
import type { PdfReadOptions, PdfSignOptions, PdfVerified } from "./options.ts";
import { parsePades } from "./parse.ts";
import { assemblePades, type PadesState, preparePades } from "./prepare.ts";

/** PAdES (ETSI EN 319 142-1), by incremental update: the original is always a prefix of the result. */
export const pades: Format<PdfSignOptions, PdfReadOptions, PdfVerified, PadesState> = {
  name: "pades",
  about: PADES,
  prepare: preparePades,
  assemble: assemblePades,
  parse: parsePades,
  readBack: (_document, { password }) => ({ password }),
  extender: padesExtender,
};
