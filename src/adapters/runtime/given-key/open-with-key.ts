import { configError } from "../../../app/config/config-error.ts";
import type { Config } from "../../../app/config/types.ts";
import { disallowed } from "../../../app/foundations/allowed-algorithms.ts";
import { shownAlg } from "../../../app/foundations/mathematics.ts";
import { printable } from "../../../domain/basics/bytes/text.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { isRecord } from "../../../domain/basics/json.ts";
import { checkOptions } from "../../../domain/basics/options/check.ts";
import { optionMistypedAs, optionSpelledAs } from "../../../domain/basics/options/near-miss.ts";
import type { OptionType } from "../../../domain/basics/options/table.ts";
import { deferred, OBJECT, type OptionTable, TEXT, whole } from "../../../domain/basics/options/table.ts";
import { describeKey } from "../../../domain/pki/algorithms/public-key.ts";
import {
  algorithmFitsKey,
  algorithmName,
  BUILT_IN_ALGORITHMS,
  STRONG_ALGORITHMS,
} from "../../../domain/pki/algorithms/registry.ts";
import type { Algorithm, SignatureScheme } from "../../../domain/pki/algorithms/scheme.ts";
import { loadCertificates } from "../../../domain/pki/x509/bundle.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import { displayName } from "../../../domain/pki/x509/name.ts";
import type { Crypto } from "../../../ports/crypto.ts";
import type { Token } from "../../../ports/token.ts";
import type { HeldKey } from "../../out/tokens/held/held-key.ts";
import { leafAmong, tokenOf } from "../../out/tokens/held/held-key.ts";
import type { KeyRuntime } from "../../out/tokens/memory/memory-key.ts";
import { memoryKey } from "../../out/tokens/memory/memory-key.ts";
import type { ProvidedKey } from "../../out/tokens/remote/remote-key.ts";
import { RemoteCalls, remoteKey } from "../../out/tokens/remote/remote-key.ts";
import type { GivenChain, GivenKey } from "./types.ts";

const NAME = "signing";

const option = (type: OptionType, ...mistakenFor: string[]) => ({ type, summary: "", mistakenFor });
const chain = option(deferred(OBJECT), "certificate", "certificates", "cert");
const password = option(TEXT, "passphrase", "pin");
const FORMS: Readonly<Record<string, OptionTable>> = {
  pkcs12: { pkcs12: option(deferred(OBJECT), "pfx", "p12"), password, select: option(TEXT), chain },
  privateKey: { privateKey: option(deferred(OBJECT), "key"), password, chain },
  sign: {
    sign: option({ kind: "callback" }),
    chain,
    algs: option({ kind: "list", of: TEXT }, "alg", "algorithms"),
    timeout: option(whole(1, 2 ** 31 - 1)),
    concurrency: option(whole(1, 512)),
  },
};

function checkedKey(given: GivenKey): GivenKey {
  const forms = Object.keys(FORMS).filter(
    (name) => isRecord(given) && given[name as keyof GivenKey] !== undefined,
  );
  const table = forms.length === 1 && FORMS[forms[0] as string];
  if (!table)
    throw new SealwrightError(
      "invalid_argument",
      "openWithKey takes one of { pkcs12, password }, { privateKey, chain } and { chain, sign }.",
    );
  return checkOptions(table, given, (key) => {
    const meant = optionSpelledAs(key, table) ?? optionMistypedAs(key, table);
    const remedy = meant
      ? `Write \`${meant}\`.`
      : `It takes ${Object.keys(table).join(", ")}; settings go in the second argument.`;
    throw new SealwrightError(
      "invalid_argument",
      `\`${printable(key.slice(0, 80))}\` is not part of this key. ${remedy}`,
      { option: key },
    );
  });
}

const plainBytes = <T>(value: T | ArrayBuffer) =>
  value instanceof ArrayBuffer ? new Uint8Array(value) : value;

const certificatesOf = (given: GivenChain | undefined): Certificate[] =>
  [given ?? []]
    .flat()
    .map(plainBytes)
    .flatMap((one) => (typeof one === "string" || one instanceof Uint8Array ? loadCertificates(one) : one));

function callbackKey(given: Extract<GivenKey, { sign: unknown }>, crypto: Crypto): HeldKey {
  const certificates = certificatesOf(given.chain);
  const { publicKey } = leafAmong(certificates, undefined, "the key");
  const schemes = given.algs?.map((name) => {
    const algorithm = BUILT_IN_ALGORITHMS.get(name);
    if (algorithm && algorithmFitsKey(algorithm, publicKey)) return algorithm.scheme;
    throw new SealwrightError(
      "incompatible_alg",
      `${shownAlg(name)} in \`algs\` cannot be used with the certificate's ${describeKey(publicKey)} key. Name one that can.`,
    );
  });
  if (schemes?.length === 0)
    throw new SealwrightError("invalid_argument", "`algs` is empty. Name an algorithm, or leave it out.");
  const nameOf = (scheme: SignatureScheme) =>
    [...BUILT_IN_ALGORITHMS.values()].find((one) => one.scheme === scheme)?.name ?? algorithmName(scheme);
  const sign: ProvidedKey["sign"] = async ({ scheme, ...request }) =>
    given.sign({ alg: nameOf(scheme), ...request });
  return remoteKey(
    { publicKey, certificates, schemes, sign },
    new RemoteCalls("The sign callback", given.timeout),
    crypto,
  );
}

/** RS256 comes first for an RSA key: every verifier of every format reads it, and some still lack PSS. */
function strongAlgorithmsFor({ publicKey, schemes }: HeldKey): string[] {
  const fitting = [...BUILT_IN_ALGORITHMS.values()].filter(
    (one) => STRONG_ALGORITHMS.includes(one.name) && algorithmFitsKey(one, publicKey),
  );
  const rank = ({ name, scheme }: Algorithm) =>
    schemes?.includes(scheme) === false ? 2 : name === "RS256" ? 0 : 1;
  if (fitting.length > 0) return fitting.sort((a, b) => rank(a) - rank(b)).map(({ name }) => name);
  if (publicKey.type === "ml-dsa") throw disallowed(publicKey.set, []);
  throw new SealwrightError(
    "incompatible_alg",
    `No strong algorithm fits the ${describeKey(publicKey)} key. Use an RSA, EC or Ed25519 key.`,
  );
}

/**
 * A config with one slot for the key, and the token for that slot. The key and its password stay out of the
 * config, which callers can read and may log.
 */
export async function slotFor(
  key: GivenKey,
  config: Config,
  crypto: Crypto,
  runtime: KeyRuntime,
): Promise<{ config: Config; tokens: Record<string, Token> }> {
  if (config.slots) throw configError(["slots"], "cannot be given beside a key; use open for several slots");
  const given = checkedKey(key);
  const { algs, concurrency, pkcs12, privateKey, sign, ...rest } = given as UnionOfKeys;
  const type = sign ? "remote" : "memory";
  const held =
    type === "remote"
      ? callbackKey(given as Extract<GivenKey, { sign: unknown }>, crypto)
      : await memoryKey(
          {
            ...rest,
            pkcs12: plainBytes(pkcs12),
            privateKey: plainBytes(privateKey),
            certificates: certificatesOf(given.chain),
          },
          runtime,
        );
  const leaf = leafAmong(held.certificates, held.publicKey, "the key");
  return {
    tokens: { [type]: await tokenOf(type, new Map([[NAME, held]])) },
    config: {
      ...config,
      allowedAlgs: config.allowedAlgs ?? [
        ...new Set([
          ...(algs ?? []),
          ...(algs && held.publicKey.type === "ml-dsa" ? [] : strongAlgorithmsFor(held)),
        ]),
      ],
      slots: { [type]: { type, keys: { [NAME]: { label: NAME } }, sessionPoolSize: concurrency } },
      trustPolicy: config.trustPolicy ?? {
        type: "pinned",
        pins: [{ certificate: leaf.der, subject: displayName(leaf.subject) || leaf.spkiSha256 }],
      },
    },
  };
}

type UnionOfKeys = Partial<
  Extract<GivenKey, { pkcs12: unknown }> &
    Extract<GivenKey, { privateKey: unknown }> &
    Omit<Extract<GivenKey, { sign: unknown }>, "chain">
>;
