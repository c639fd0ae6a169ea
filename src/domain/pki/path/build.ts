import { SealwrightError } from "../../basics/errors/error.ts";
import { type Limits, limitExceeded } from "../../basics/limits.ts";
import type { PublicKey } from "../algorithms/public-key.ts";
import { type Certificate, isSelfIssued, sameCertificate, uniqueCertificates } from "../x509/certificate.ts";
import { keyIdentifiersAgree, orderChain } from "../x509/chain-order.ts";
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

const tooManyPaths = (leaf: Certificate) =>
  chainInvalid(leaf, "too_many_paths", "comes with too many possible paths");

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

/** The supplied certificates that could stand above the leaf, going by names alone. */
function possibleIssuers(leaf: Certificate, intermediates: readonly Certificate[]): Certificate[] {
  const bySubject = new Map<string, Certificate[]>();
  for (const one of intermediates) {
    const alike = bySubject.get(one.subject.key) ?? [];
    alike.push(one);
    bySubject.set(one.subject.key, alike);
  }
  const names = new Set([leaf.issuer.key]);
  for (const name of names) for (const { issuer } of bySubject.get(name) ?? []) names.add(issuer.key);
  return [...names].flatMap((name) => bySubject.get(name) ?? []);
}

/** Works down from the anchors, so that no mathematics is ever done with a key that only the sender vouches for. */
async function sortIssuers(leaf: Certificate, { intermediates, anchors, verify }: PathSources) {
  const possible = possibleIssuers(leaf, intermediates);
  const names = new Set([leaf, ...possible].map(({ issuer }) => issuer.key));
  const vouched = uniqueCertificates(anchors.filter(({ subject }) => names.has(subject.key)));
  const strangers = new Set(
    possible.filter((one) => !vouched.some((anchor) => sameCertificate(anchor, one))),
  );
  let steps = 0;
  for (const issuer of vouched) {
    for (const candidate of strangers) {
      if (candidate.issuer.key !== issuer.subject.key) continue;
      if (++steps > MAX_STEPS) throw tooManyPaths(leaf);
      if (!(await verify(candidate.signature, issuer.publicKey))) continue;
      strangers.delete(candidate);
      vouched.push(candidate);
    }
  }
  return { vouched: uniqueCertificates(vouched), strangers: [...strangers] };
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
  const { vouched, strangers } = await sortIssuers(leaf, sources);
  let steps = 0;
  let failure: SealwrightError | undefined;

  function whyStuck(last: Certificate): SealwrightError {
    const top = orderChain(last, strangers).at(-1) as Certificate;
    return deadEnd(
      top,
      vouched.some(({ subject }) => subject.key === top.issuer.key),
    );
  }

  async function* extend(path: Path): AsyncGenerator<Path> {
    const last = path.at(-1) as Certificate;
    if (isAnchor(last)) return yield path;
    if (path.length > limits.chainLength) {
      failure ??= limitExceeded(limits, "chainLength", "The length of the certificate chain");
      return;
    }
    const candidates = vouched
      .filter(
        (one) => one.subject.key === last.issuer.key && !path.some((member) => sameCertificate(member, one)),
      )
      .sort((a, b) => Number(keyIdentifiersAgree(b, last)) - Number(keyIdentifiersAgree(a, last)));
    for (const issuer of candidates) {
      if (++steps > MAX_STEPS) throw tooManyPaths(leaf);
      if (await verify(last.signature, issuer.publicKey)) yield* extend([...path, issuer]);
    }
    failure ??= whyStuck(last);
  }

  yield* extend([leaf]);
  return failure ?? deadEnd(leaf, false);
}
