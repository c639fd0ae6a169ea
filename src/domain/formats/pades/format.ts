import { once } from "../../basics/once.ts";
import type { Format } from "../common/format.ts";
import { PADES } from "./description.ts";
import type { PdfReadOptions, PdfSignOptions, PdfVerified } from "./options.ts";
import { parsePades } from "./parse.ts";
import type { PadesState } from "./prepare.ts";

const signing = once(() => import("./prepare.ts"));
const extending = once(async () => (await import("./extend.ts")).padesExtender);

/** PAdES (ETSI EN 319 142-1), by incremental update: the original is always a prefix of the result. */
export const pades: Format<PdfSignOptions, PdfReadOptions, PdfVerified, PadesState> = {
  name: "pades",
  about: PADES,
  prepare: async (...given) => (await signing()).preparePades(...given),
  assemble: async (...given) => (await signing()).assemblePades(...given),
  parse: parsePades,
  readBack: (_document, { password }) => ({ password }),
  extender: {
    addTimestamps: async (...given) => (await extending()).addTimestamps(...given),
    addEvidence: async (...given) => (await extending()).addEvidence(...given),
    addArchiveTimestamp: async (...given) => (await extending()).addArchiveTimestamp(...given),
  },
};
