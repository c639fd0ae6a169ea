import type { FormatDescription } from "../common/description.ts";
import type { Format, ReadOptions } from "../common/format.ts";
import { ASIC_E, ASIC_S, type Kind } from "./description.ts";
import { extender } from "./extender.ts";
import type { AsicSignOptions, AsicVerified } from "./options.ts";
import { parse } from "./parse.ts";
import { assemble, prepare, type State } from "./sign.ts";

/** The kind decides only what a new container is. Either format reads, signs and extends both. */
const asic = (
  kind: Kind,
  about: FormatDescription,
): Format<AsicSignOptions, ReadOptions, AsicVerified, State> => ({
  name: about.name,
  about,
  prepare: (document, options, context) => prepare(kind, document, options, context),
  assemble: (document, state, value, context) => assemble(kind, document, state, value, context),
  parse,
  extender,
});

/** Associated Signature Containers (ETSI EN 319 162-1). */
export const asicE = asic("e", ASIC_E);
export const asicS = asic("s", ASIC_S);
