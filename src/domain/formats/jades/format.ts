import type { Format } from "../common/format.ts";
import type { JwsVerified } from "../jws/options.ts";
import { JADES } from "./description.ts";
import { jadesExtender } from "./extender.ts";
import type { JadesReadOptions, JadesSignOptions } from "./options.ts";
import { readJades } from "./read.ts";
import { assemble, prepare, readBack, type State } from "./sign.ts";

export const jades: Format<JadesSignOptions, JadesReadOptions, JwsVerified, State> = {
  name: "jades",
  about: JADES,
  extender: jadesExtender,
  prepare,
  assemble,
  readBack,

  async parse(document, options, context) {
    const { signatures, embedded } = await readJades(document, options, context);
    return {
      signatures: signatures.map(({ parsed }) => parsed),
      verified: () => ({ header: signatures[0]?.header ?? {}, ...(embedded && { content: embedded.bytes }) }),
    };
  },
};
