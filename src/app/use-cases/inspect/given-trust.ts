// The roots and CRLs that one call to `inspect` brings.

import { utf8 } from "../../../domain/basics/bytes/bytes.ts";
import { hasCode, SealwrightError } from "../../../domain/basics/errors/error.ts";
import { type Crl, parseCrls } from "../../../domain/pki/revocation/crl.ts";
import { loadCertificates } from "../../../domain/pki/x509/bundle.ts";
import type { TrustChecking } from "../../foundations/settings.ts";
import type { Paths } from "../../foundations/trust/paths.ts";
import { TimestampClient } from "../../foundations/trust/timestamp-client.ts";
import { TimestampJudge } from "../../foundations/trust/timestamp-judge.ts";
import type { Trust } from "../../foundations/trust/trust.ts";
import type { Parts } from "../parts.ts";
import type { InspectOptions, PemFiles } from "./options.ts";

const withCrls = (paths: Paths, crls: readonly Crl[]): Paths => ({
  ...paths,
  check: ({ held, ...question }) =>
    paths.check({ ...question, held: { ...held, crls: [...crls, ...held.crls] } }),
});

function readEach<T>(
  option: string,
  what: string,
  files: PemFiles,
  read: (file: Uint8Array | string) => T[],
) {
  try {
    return [files].flat().flatMap(read);
  } catch (cause) {
    if (!hasCode(cause, "malformed_der", "invalid_certificate")) throw cause;
    const message = `\`${option}\` must be ${what}, as PEM or DER. Check that it is the right file, and whole.`;
    throw new SealwrightError("invalid_argument", message, { option }, { cause });
  }
}

export function withGivenTrust(parts: Parts<TrustChecking>, trust: Trust, options: InspectOptions): Trust {
  const { ca, crl, jurisdiction } = options;
  if (ca === undefined && crl === undefined) return trust;
  if (jurisdiction !== undefined && ca !== undefined) {
    const message = "A jurisdiction brings its own roots. Leave out `ca` or `jurisdiction`.";
    throw new SealwrightError("invalid_argument", message, { option: "ca" });
  }
  const crls = readEach("crl", "CRLs", crl ?? [], (file) =>
    parseCrls(typeof file === "string" ? utf8(file) : file, parts.limits),
  );
  const paths = withCrls(trust.paths, crls);
  // A jurisdiction judges TSAs by rules of its own.
  if (jurisdiction !== undefined) return { ...trust, paths };
  const roots = readEach("ca", "certificates", ca ?? [], loadCertificates);
  const judge = new TimestampJudge(parts, paths, [...trust.tsa.judge.anchors, ...roots]);
  return {
    anchors: ca === undefined ? trust.anchors : roots,
    paths,
    tsa: new TimestampClient(parts, judge, undefined),
  };
}
