import type { PublicKey } from "../algorithms/public-key.ts";
import { SealwrightError } from "../errors/error.ts";
import { type Limits, limitExceeded } from "../limits.ts";
import { type Certificate, isSelfIssued, sameCertificate, uniqueCertificates } from "../x509/certificate.ts";
import { keyIdentifiersAgree } from "../x509/chain-order.ts";
import type { IssuerSignature } from "../x509/signed.ts";
import { chainInvalid, named } from "./validity.ts";

/** The mathematics behind certificates, CRLs and OCSP responses. */
export type VerifyIssued = (signature: IssuerSignature, key: PublicKey) => Promise<boolean>;

/** Leaf first, anchor last. */
export type Path = readonly [Certificate, ...Certificate[]];

export interface PathSources {
  readonly intermediates: readonly Certificate[];
  readonly anchors: readonly Certificate[];
  readonly limits: Limits;
  readonly verify: VerifyIssued;
}

/** Cross-certificates can form a mesh with exponentially many paths. */
const MAX_STEPS = 512;

function deadEnd(certificate: Certificate, hadCandidates: boolean): SealwrightError {
  if (isSelfIssued(certificate))
    return chainInvalid(certificate, "untrusted_root", "is a root that is not trusted");
  if (hadCandidates)
    return chainInvalid(certificate, "signature", "was not signed by the issuer that it names");
  return new SealwrightError(
    "incomplete_chain",
    `The issuer of ${named(certificate)} ("${certificate.issuer.text}") is neither supplied nor trusted. ` +
      "Have the signer include its intermediates, or add the issuer to the anchors.",
    { issuer: certificate.issuer.text },
  );
}

/**
 * Yields each path to an anchor whose signatures hold, depth first and anchors first (RFC 4158).
 * When it runs out, it returns why the first dead end was one.
 */
export async function* buildPaths(
  leaf: Certificate,
  sources: PathSources,
): AsyncGenerator<Path, SealwrightError> {
  const { anchors, limits, verify } = sources;
  const isAnchor = (certificate: Certificate) =>
    anchors.some((anchor) => sameCertificate(anchor, certificate));
  let steps = 0;
  let failure: SealwrightError | undefined;

  async function* extend(path: Path): AsyncGenerator<Path> {
    const last = path.at(-1) as Certificate;
    if (isAnchor(last)) return yield path;
    if (path.length > limits.chainLength) {
      failure ??= limitExceeded(limits, "chainLength", "The length of the certificate chain");
      return;
    }
    const issues = (candidate: Certificate) =>
      candidate.subject.key === last.issuer.key && !path.some((member) => sameCertificate(member, candidate));
    const candidates = uniqueCertificates([
      ...anchors.filter(issues),
      ...sources.intermediates.filter(issues),
    ]).sort((a, b) => Number(keyIdentifiersAgree(b, last)) - Number(keyIdentifiersAgree(a, last)));
    for (const issuer of candidates) {
      if (++steps > MAX_STEPS)
        throw chainInvalid(leaf, "too_many_paths", "comes with too many possible paths");
      if (await verify(last.signature, issuer.publicKey)) yield* extend([...path, issuer]);
    }
    failure ??= deadEnd(last, candidates.length > 0);
  }

  yield* extend([leaf]);
  return failure ?? deadEnd(leaf, false);
}
