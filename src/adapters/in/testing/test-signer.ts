import type { Config } from "../../../app/config/types.ts";
import { warnOnConsole } from "../../../app/foundations/console-warning.ts";
import { standaloneOptions } from "../../../app/foundations/standalone-options.ts";
import { utf8 } from "../../../domain/basics/bytes/bytes.ts";
import { OBJECT, TEXT } from "../../../domain/basics/options/table.ts";
import { STRONG_ALGORITHMS } from "../../../domain/pki/algorithms/registry.ts";
import { developmentName } from "../../../domain/pki/issuing/development.ts";
import { loadCertificates } from "../../../domain/pki/x509/bundle.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import {
  type KeyKind,
  PUBLIC_KEY_ATTRIBUTES,
  publicKeyFrom,
  specOfKind,
} from "../../../domain/rules/token/key-attributes.ts";
import {
  certificateTemplate,
  privateKeyTemplate,
  publicKeyTemplate,
} from "../../../domain/rules/token/templates.ts";
import type { Token } from "../../../ports/token.ts";
import { isProduction } from "../../out/production.ts";
import { memoryVault } from "../../out/tokens/software/memory-vault.ts";
import { vaultToken } from "../../out/tokens/software/vault-token.ts";
import { startTestPki, type TestPki } from "./test-pki.ts";

const OPTIONS = {
  keys: { type: OBJECT, summary: "" },
  pki: { type: OBJECT, summary: "" },
  pin: { type: TEXT, summary: "" },
};

/**
 * Keys in memory behind the same port as an HSM, with a config that uses and trusts them.
 *
 * @example
 * const { config, tokens } = await createTestSigner();
 * const sw = await open(config, { tokens });
 */
export interface TestSigner {
  /** One slot, `test`; every strong algorithm; each key pinned as subject `test`; and the PKI's TSA, if one was given. */
  readonly config: Config;
  readonly tokens: { readonly test: Token };
  /** By key name. */
  readonly certificates: Readonly<Record<string, Certificate>>;
}

/**
 * Makes a {@link TestSigner} on WebCrypto. By default it has `signing` (RSA-2048) and `ec` (P-256), and no PIN.
 *
 * @example
 * const signer = await createTestSigner({ pki: await startTestPki(), keys: { signing: "Ed25519" } });
 */
export async function createTestSigner(
  options: { keys?: Readonly<Record<string, KeyKind>>; pki?: TestPki; pin?: string } = {},
): Promise<TestSigner> {
  const { keys = { signing: "RSA-2048", ec: "P-256" }, pin } = standaloneOptions(
    "createTestSigner",
    OPTIONS,
    options,
  );
  if (isProduction())
    warnOnConsole("createTestSigner is for tests, and NODE_ENV is production. Sign with a real key.");
  const pki = options.pki ?? (await startTestPki());
  if (!options.pki) await pki.close();
  const token = vaultToken(await memoryVault(pin));
  const session = await token.openSession();
  await session.login(pin ?? "");
  await session.create(certificateTemplate(loadCertificates(pki.ca)[0], {}));
  const certificates: Record<string, Certificate> = {};
  for (const [name, kind] of Object.entries(keys)) {
    const naming = { CKA_LABEL: name, CKA_ID: utf8(name) };
    const pair = await session.generateKeyPair(
      specOfKind(kind),
      publicKeyTemplate(naming),
      privateKeyTemplate(naming),
    );
    const spki = publicKeyFrom(await session.read(pair.publicKey, PUBLIC_KEY_ATTRIBUTES))?.spki as Uint8Array;
    certificates[name] = await pki.issue({ subject: developmentName(`Test ${name}`), spki });
    await session.create(certificateTemplate(certificates[name], naming));
  }
  await session.close();
  const config: Config = {
    allowedAlgs: STRONG_ALGORITHMS,
    slots: {
      test: {
        type: "software",
        keys: Object.fromEntries(Object.keys(keys).map((label) => [label, { label }])),
      },
    },
    trustPolicy: {
      type: "pinned",
      pins: Object.values(certificates).map(({ der }) => ({ certificate: der, subject: "test" })),
    },
    ...(options.pki && { tsa: pki.tsa, anchors: pki.ca }),
  };
  return { config, tokens: { test: token }, certificates };
}
