import { utf8 } from "../../basics/bytes/bytes.ts";
import { parseJson } from "../../basics/json.ts";
import type { Limits } from "../../basics/limits.ts";
import { type Descriptor, type Manifest, readDescriptor } from "./manifest.ts";
import { ARTIFACT_TYPE } from "./referrer.ts";

const REF_NAME = "org.opencontainers.image.ref.name";
/** On the index itself: the descriptor of a referrer that is not among its manifests. */
const UNLISTED_REFERRER = "dev.sealwright.referrer";

export const tagOf = ({ annotations }: Descriptor): unknown => annotations?.[REF_NAME];

export function entriesOf(index: Manifest, limits: Limits): Descriptor[] {
  const unlisted = index.annotations[UNLISTED_REFERRER];
  if (typeof unlisted !== "string") return [...index.manifests];
  return [...index.manifests, readDescriptor(parseJson(unlisted, limits))];
}

/**
 * The index with `referrer` in place of `earlier`. It gets a tag, so that tools can copy it. But an image
 * without a tag can be named only while it is the index's one manifest, so its referrer stays off the list.
 */
export function withReferrer(index: Manifest, image: Descriptor, referrer: Descriptor, earlier?: Descriptor) {
  const entry = { ...referrer, artifactType: ARTIFACT_TYPE };
  const others = index.manifests.filter(({ digest }) => digest !== earlier?.digest);
  const { [UNLISTED_REFERRER]: unlisted, ...rest } = index.annotations;
  const annotations = earlier && String(unlisted).includes(earlier.digest) ? rest : index.annotations;
  const tag = `${image.digest.replace(":", "-").slice(0, 71)}.sealwright`;
  const changes =
    others.length === 1 && tagOf(image) === undefined
      ? { manifests: others, annotations: { ...annotations, [UNLISTED_REFERRER]: JSON.stringify(entry) } }
      : {
          manifests: [...others, { ...entry, annotations: { [REF_NAME]: tag } }],
          annotations: Object.keys(annotations).length > 0 ? annotations : undefined,
        };
  return utf8(JSON.stringify({ ...index.json, ...changes }));
}
