import { resolve } from "node:path";
import { reading, SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { parseDer } from "../../../../domain/encodings/der/node.ts";
import { derObjects, toPem } from "../../../../domain/encodings/der/pem.ts";
import { loadCertificates } from "../../../../domain/pki/x509/bundle.ts";
import { displayName, readName } from "../../../../domain/pki/x509/name.ts";
import { writeAtomically } from "../../../out/files/write-atomically.ts";
import { loopbackUrl, servePki } from "../../dev-pki/server.ts";
import { authorityFromFile, revokeInFile } from "../../dev-pki/state-file.ts";
import type { GlobalFlags } from "../define.ts";
import { requiredConfig, untilInterrupted } from "../instance.ts";
import { print, success, table } from "../output.ts";
import { fileNamed, readNamed } from "../streams.ts";

async function developmentCa(flags: GlobalFlags) {
  const { config, folder } = await requiredConfig(flags);
  if (!config.devPki)
    throw new SealwrightError(
      "invalid_config",
      'This config has no development CA. Make one with "sealwright init --dev".',
    );
  const [path, { port }] = [resolve(folder, config.devPki.path), config.devPki];
  return { path, port, authority: authorityFromFile(path, loopbackUrl(port)) };
}

export async function serve(flags: GlobalFlags): Promise<void> {
  const { port, authority } = await developmentCa(flags);
  const interrupted = untilInterrupted();
  const server = await servePki(port, async () => authority);
  const { url } = authority;
  const urls = { tsa: `${url}/tsa`, ocsp: `${url}/ocsp`, crl: `${url}/ca.crl` };
  print(flags, { url, ...urls }, () => [
    success(`The development CA is listening on ${url}. Stop it with Ctrl-C.`),
    ...table(Object.entries(urls).map(([name, address]) => [name.toUpperCase(), address])),
  ]);
  await interrupted;
  await server.close();
}

export async function revoke(flags: GlobalFlags, file: string): Promise<void> {
  const { path, authority } = await developmentCa(flags);
  const [certificate] = loadCertificates(await readNamed(file));
  const { ca } = authority.members;
  if (certificate.issuer.key !== ca.certificate.subject.key || certificate.sha256 === ca.certificate.sha256) {
    throw new SealwrightError(
      "invalid_argument",
      `${file} was not issued by this development CA. Name one of its certificates.`,
    );
  }
  const revokedAt = await revokeInFile(path, certificate);
  print(flags, { serial: certificate.serial, revokedAt }, () => [
    success(`"${displayName(certificate.subject)}" is revoked since ${revokedAt}.`),
  ]);
}

export async function issue(flags: GlobalFlags & { out?: string }, file: string): Promise<void> {
  const { authority } = await developmentCa(flags);
  const request = await readNamed(file);
  const wish = reading("invalid_argument", `The request ${file}`, () => {
    const [der = new Uint8Array()] = derObjects(request, /CERTIFICATE REQUEST$/);
    const fields = parseDer(der).inner().fields();
    fields.next();
    return { subject: readName(fields.next()).text, spki: fields.next().raw };
  });
  const chain = [await authority.issue(wish), authority.members.ca.certificate]
    .map(({ der }) => toPem("CERTIFICATE", der))
    .join("");
  const out = fileNamed(flags.out);
  if (out !== undefined) await writeAtomically(out, chain);
  print(flags, { chain }, () => [out === undefined ? chain.trimEnd() : success(`Wrote ${out}.`)]);
}
