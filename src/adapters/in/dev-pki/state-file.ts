import { setTimeout as sleep } from "node:timers/promises";
import { fromBase64, toBase64 } from "../../../domain/basics/bytes/encodings.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { type Certificate, parseCertificate } from "../../../domain/pki/x509/certificate.ts";
import { readConfigFile } from "../../out/files/config-file.ts";
import { withFileLock } from "../../out/files/file-lock.ts";
import { writeAtomically } from "../../out/files/write-atomically.ts";
import { DevAuthority, type Member, type Members } from "./authority.ts";

/** The development CA's file. Its keys are in the clear, which is one reason never to trust it in production. */
interface State {
  readonly version: 1;
  readonly members: Record<keyof Members, { certificate: string; key: string }>;
  /** Revocation times, by serial in hex. */
  readonly revoked: Record<string, string>;
}

const save = (path: string, state: State) =>
  writeAtomically(path, `${JSON.stringify(state, null, 2)}\n`, { mode: 0o600 });

function load(path: string): State {
  const state = readConfigFile(path) as Partial<State> | null;
  if (state?.version === 1 && state.members?.ca && state.members.tsa && state.members.ocsp && state.revoked)
    return state as State;
  throw new SealwrightError(
    "invalid_config",
    `${path} is not a development CA of this release. Run "sealwright init --dev" in a new folder.`,
  );
}

export function createStateFile(path: string, { ca, tsa, ocsp }: Members): Promise<void> {
  const stored = ({ certificate, pkcs8 }: Member) => ({
    certificate: toBase64(certificate.der),
    key: toBase64(pkcs8),
  });
  return save(path, {
    version: 1,
    members: { ca: stored(ca), tsa: stored(tsa), ocsp: stored(ocsp) },
    revoked: {},
  });
}

/** Revocations are read again for each answer, so that `dev-pki revoke` reaches a running server. */
export function authorityFromFile(path: string, url: string): DevAuthority {
  const { members } = load(path);
  const member = (name: keyof Members): Member => {
    const [der = new Uint8Array(), pkcs8 = new Uint8Array()] = [
      members[name].certificate,
      members[name].key,
    ].map(fromBase64);
    return { certificate: parseCertificate(der), pkcs8 };
  };
  const revoked = () =>
    new Map(
      Object.entries(load(path).revoked).map(([serial, time]) => [BigInt(`0x${serial}`), new Date(time)]),
    );
  return new DevAuthority(
    { ca: member("ca"), tsa: member("tsa"), ocsp: member("ocsp") },
    url,
    () => new Date(),
    revoked,
  );
}

/** Times are in whole seconds, so this waits for the next one: earlier timestamps then fall before it, and later ones do not. */
export function revokeInFile(path: string, { serial }: Certificate): Promise<string> {
  return withFileLock(path, async () => {
    const state = load(path);
    const already = state.revoked[serial];
    if (already) return already;
    const time = Math.floor(Date.now() / 1000) * 1000 + 1000;
    while (Date.now() < time) await sleep(time - Date.now());
    const revokedAt = new Date(time).toISOString();
    await save(path, { ...state, revoked: { ...state.revoked, [serial]: revokedAt } });
    return revokedAt;
  });
}
