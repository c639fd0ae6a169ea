import { printable } from "../../../domain/basics/bytes/text.ts";
import { hasCode, messageOf } from "../../../domain/basics/errors/error.ts";
import type { Path } from "../../../domain/pki/path/build.ts";
import { loadCertificates } from "../../../domain/pki/x509/bundle.ts";
import { type Certificate, isSelfIssued, sameCertificate } from "../../../domain/pki/x509/certificate.ts";
import { basicConstraints, caIssuersUrls } from "../../../domain/pki/x509/extensions.ts";
import { displayName } from "../../../domain/pki/x509/name.ts";
import { readCertificates } from "../../config/values.ts";
import type { Settings } from "../settings.ts";

// Only the chain of a slot's own key comes here. A stranger's certificate could name any address at all.

type Needs = Settings<"config" | "platform" | "limits" | "verifyIssued" | "now">;

/** For all of one chain's downloads together, and for each. */
const PATIENCE_MS = { all: 10_000, each: 5000 };
const MAX_ADDRESSES = 3;
const MAX_CANDIDATES = 16;

export interface CompletedChain {
  readonly chain: Path;
  /** Whether any of it came from the network. */
  readonly fetched: boolean;
  /** Which issuer is still missing, and why. */
  readonly gap: string | undefined;
}

/** A CA that is valid now and whose key did sign `child`; a root before a cross-certificate of it. */
async function issuerAmong(settings: Needs, child: Certificate, pool: readonly Certificate[]) {
  const now = settings.now();
  const candidates = pool
    .filter(
      ({ subject, notBefore, notAfter }) =>
        subject.key === child.issuer.key && notBefore <= now && now <= notAfter,
    )
    .sort((a, b) => Number(isSelfIssued(b)) - Number(isSelfIssued(a)));
  for (const one of candidates.slice(0, MAX_CANDIDATES)) {
    // A version 1 root has no extension in which to say that it is a CA.
    const isCa = one.version === 1 ? isSelfIssued(one) : basicConstraints(one).isCa;
    if (isCa && (await settings.verifyIssued(child.signature, one.publicKey))) return one;
  }
  return undefined;
}

function addressesOf(certificate: Certificate): string[] {
  try {
    return caIssuersUrls(certificate)
      .filter((url) => URL.canParse(url))
      .slice(0, MAX_ADDRESSES);
  } catch (error) {
    if (hasCode(error, "invalid_certificate")) return [];
    throw error;
  }
}

/** The issuer and whatever came with it, or why the last address gave none. */
async function download(settings: Needs, child: Certificate, deadline: number) {
  let problem = "its address took too long";
  for (const url of addressesOf(child)) {
    const timeoutMs = Math.min(Math.round(deadline - performance.now()), PATIENCE_MS.each);
    if (timeoutMs <= 0) break;
    const { host } = new URL(url);
    try {
      const bundle = loadCertificates(await (await settings.platform.issuerSource()).fetch(url, timeoutMs));
      const issuer = await issuerAmong(settings, child, bundle);
      if (issuer) return { issuer, bundle };
      problem = `${host} did not give a valid certificate of it`;
    } catch (error) {
      const why = hasCode(error, "invalid_certificate") ? "it sent no certificate" : messageOf(error);
      problem = `it could not be fetched from ${host}: ${why.replace(/\.$/, "")}`;
    }
  }
  return { problem };
}

/** Adds the issuers that `own` lacks: from the config's anchors, and else from caIssuers (RFC 5280 §4.2.2.1). */
export async function completeChain(settings: Needs, own: Path): Promise<CompletedChain> {
  const { config, platform, limits } = settings;
  const deadline = performance.now() + PATIENCE_MS.all;
  const downloaded: Certificate[] = [];
  let anchors: Certificate[] | undefined;
  let chain = own;
  const result = (problem?: string) => {
    const missing = printable(displayName((chain.at(-1) as Certificate).issuer));
    return {
      chain,
      fetched: downloaded.length > 0,
      gap: problem && `"${missing}" is missing, and ${problem}`,
    };
  };

  while (chain.length < limits.chainLength) {
    const top = chain.at(-1) as Certificate;
    if (isSelfIssued(top)) break;
    anchors ??= readCertificates(config.anchors, platform.files, ["anchors"]);
    let issuer = await issuerAmong(settings, top, anchors);
    // Recipients hold the root themselves.
    if (issuer && isSelfIssued(issuer)) break;
    issuer ??= await issuerAmong(settings, top, downloaded);
    if (!issuer) {
      const hasAddress = addressesOf(top).length > 0;
      if (!hasAddress || config.fetchIssuers === false) {
        // Above a CA, what is absent is most often the root.
        if (chain.length > 1) break;
        return result(hasAddress ? "fetchIssuers is off" : "the certificate names no address for it");
      }
      const answer = await download(settings, top, deadline);
      if (!answer.issuer) return result(answer.problem);
      downloaded.push(...answer.bundle);
      issuer = answer.issuer;
    }
    const next = issuer;
    if (chain.some((member) => sameCertificate(member, next))) break;
    chain = [...chain, next];
  }
  return result();
}
