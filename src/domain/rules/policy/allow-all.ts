import { displayName } from "../../pki/x509/name.ts";
import type { TrustPolicy } from "./policy.ts";

/** Accepts any signer that brings a certificate, under the name that it gives itself. */
export const ALLOW_ALL: TrustPolicy = {
  resolve: ({ certificate }) => certificate && { certificate, chain: [] },
  validate: ({ subject, spkiSha256 }) => displayName(subject) || spkiSha256,
};
