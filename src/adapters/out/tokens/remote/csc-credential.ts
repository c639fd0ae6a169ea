// What a CSC service says of a credential, in `credentials/info`.

import { toBase64 } from "../../../../domain/basics/bytes/encodings.ts";
import type { DerNode } from "../../../../domain/encodings/der/node.ts";
import { parseDer } from "../../../../domain/encodings/der/node.ts";
import { readOid } from "../../../../domain/encodings/der/values.ts";
import { KeyOid, signatureIdentifier } from "../../../../domain/pki/algorithms/identifier.ts";
import type { SignatureScheme } from "../../../../domain/pki/algorithms/scheme.ts";
import { signsMessage } from "../../../../domain/pki/algorithms/scheme.ts";
import { loadCertificates } from "../../../../domain/pki/x509/bundle.ts";
import type { Certificate } from "../../../../domain/pki/x509/certificate.ts";
import { listAt, recordAt } from "./json-service.ts";

export interface CscCredential {
  readonly certificates: readonly Certificate[];
  /** OIDs: of the key's kind, or of whole signature algorithms. */
  readonly algorithms: readonly unknown[];
  /** The most signatures under one authorization. */
  readonly multisign: number;
  /** SCAL 2: an authorization is for these very digests. */
  readonly bindsDigests: boolean;
  /** The bearer token was issued for signing with this credential, and is all that it takes. */
  readonly isAuthorizedByToken: boolean;
  readonly needsPin: boolean;
  /** `online` if the service sends the code when asked to. */
  readonly otp: "online" | "offline" | undefined;
}

export function readCredential(info: Record<string, unknown>): CscCredential {
  const auth = recordAt(info.auth);
  // Version 1 has a member for each factor, and version 2 a list of them.
  const factor = (id: string) =>
    String(recordAt(info[id]).presence) === "true"
      ? recordAt(info[id])
      : listAt(auth.objects)
          .map(recordAt)
          .find((one) => one.id === id);
  const otp = factor("OTP");
  return {
    certificates: listAt(recordAt(info.cert).certificates).flatMap((text) => loadCertificates(String(text))),
    algorithms: listAt(recordAt(info.key).algo),
    multisign: Math.max(Math.floor(Number(info.multisign)) || 1, 1),
    bindsDigests: String(info.SCAL) === "2",
    isAuthorizedByToken: (auth.mode ?? info.authMode) === "oauth2code",
    needsPin: factor("PIN") !== undefined,
    otp: otp && (otp.type === "online" || otp.generator === "online" ? "online" : "offline"),
  };
}

/** How to name a scheme to the service; undefined if the credential does not list it. */
export function signAlgoFor({ algorithms }: CscCredential, scheme: SignatureScheme) {
  if (signsMessage(scheme) || !["sha256", "sha384", "sha512"].includes(scheme.hash)) return undefined;
  const [id, parameters] = parseDer(signatureIdentifier(scheme)).children();
  const exact = readOid(id as DerNode);
  if (algorithms.includes(exact))
    return {
      signAlgo: exact,
      ...(scheme.family === "rsa-pss" && parameters && { signAlgoParams: toBase64(parameters.raw) }),
    };
  if (scheme.family === "ecdsa" && algorithms.includes(KeyOid.ec)) return { signAlgo: exact };
  return scheme.family === "rsa-pkcs1" && algorithms.includes(KeyOid.rsa)
    ? { signAlgo: KeyOid.rsa }
    : undefined;
}
