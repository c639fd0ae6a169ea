import { SealwrightError } from "../../basics/errors/error.ts";
import { isOid } from "../../encodings/der/write.ts";

/** EN 319 132-1 §5.2.3, which JAdES takes over. */
const COMMITMENT_URIS: ReadonlyMap<string, string> = new Map(
  ["Origin", "Receipt", "Delivery", "Sender", "Approval", "Creation"].map((name) => [
    name.toLowerCase(),
    `http://uri.etsi.org/01903/v1.2.2#ProofOf${name}`,
  ]),
);

/** The OID or URI that the option `commitment` stands for. */
export function commitmentId(commitment: string): string {
  const id = COMMITMENT_URIS.get(commitment) ?? commitment;
  if (isOid(id) || /^[a-z][a-z\d+.-]*:\S+$/i.test(id)) return id;
  const known = [...COMMITMENT_URIS.keys()].join(", ");
  throw new SealwrightError("invalid_argument", `Set \`commitment\` to an OID, a URI, or one of ${known}.`);
}

/** The short name of a commitment, where it has one. */
export const commitmentName = (id: string | undefined): string | undefined =>
  [...COMMITMENT_URIS].find(([, uri]) => uri === id)?.[0] ?? id;
