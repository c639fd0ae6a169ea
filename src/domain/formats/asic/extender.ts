import { equalBytes } from "../../basics/bytes/bytes.ts";
import type { ByteSource } from "../../basics/bytes/source.ts";
import { shownName } from "../../encodings/zip/records.ts";
import { cadesExtender } from "../cades/extender.ts";
import type { ExtendContext, Extender } from "../common/format.ts";
import { extender as xadesExtender } from "../xades/extender.ts";
import { formatOf } from "./container.ts";
import { type Contents, isSealed, readContents } from "./contents.ts";
import { archiveTimestamp, evidenceInLatestToken, firstTimestamp } from "./own-timestamps.ts";
import type { Seal } from "./seals.ts";

type Changes = ReadonlyMap<string, ByteSource | Uint8Array | undefined>;
type Step = "addTimestamps" | "addEvidence" | "addArchiveTimestamp";

/** Takes the step inside each signature file that `wanted` picks, and that can still change. */
async function inSignatureFiles(
  contents: Contents,
  step: Step,
  context: ExtendContext,
  wanted = (_seal: Seal) => true,
): Promise<Changes> {
  const { container, seals } = contents;
  const { fresh } = context;
  const inScope = seals.filter(
    (seal) => !seal.parsed.token && wanted(seal) && (!fresh || equalBytes(seal.parsed.value, fresh)),
  );
  const changes = new Map<string, ByteSource>();
  for (const [file, { options }] of new Map(inScope.map((seal) => [seal.file, seal]))) {
    if (isSealed(contents, file)) {
      const why = contents.recorded.has(file) ? "under an evidence record" : "signed by another signature";
      if (!seals.some(({ parsed, covers }) => parsed.token && covers.has(file)))
        context.warn(`${shownName(file.name)} is ${why}, and so is left as it is.`);
      continue;
    }
    const extender = formatOf(file) === "xades" ? xadesExtender : cadesExtender;
    const before = container.contentOf(file);
    const after = await extender[step](before, options, context);
    if (after !== before) changes.set(file.name, after);
  }
  return changes;
}

const changing =
  (changesTo: (contents: Contents, context: ExtendContext) => Promise<Changes>) =>
  async (source: ByteSource, _options: object, context: ExtendContext): Promise<ByteSource> => {
    const contents = await readContents(source, context);
    const changes = await changesTo(contents, context);
    return changes.size > 0 ? contents.container.with(changes) : source;
  };

/** An archive timestamp inside such a signature would be over its manifest, and not over the files. */
const needsArchiveManifest = ({ parsed, checkListed }: Seal) => Boolean(parsed.token ?? checkListed);

const archiveInside = changing((contents, context) =>
  inSignatureFiles(contents, "addArchiveTimestamp", context, (seal) => !needsArchiveManifest(seal)),
);

const archiveAround = changing(async (contents, context) =>
  contents.seals.some(needsArchiveManifest) ? archiveTimestamp(contents, context) : new Map(),
);

export const extender: Extender<object> = {
  addTimestamps: changing((contents, context) =>
    contents.seals.length > 0
      ? inSignatureFiles(contents, "addTimestamps", context)
      : firstTimestamp(contents, context),
  ),
  addEvidence: changing(
    async (contents, context) =>
      new Map([
        ...(await inSignatureFiles(contents, "addEvidence", context)),
        ...(await evidenceInLatestToken(contents, context)),
      ]),
  ),
  addArchiveTimestamp: async (source, options, context) =>
    archiveAround(await archiveInside(source, options, context), options, context),
};
