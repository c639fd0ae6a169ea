import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { toPem } from "../../../domain/encodings/der/pem.ts";
import { algorithmFitsKey, conventionalScheme, isStrong } from "../../../domain/pki/algorithms/registry.ts";
import type { SignatureScheme } from "../../../domain/pki/algorithms/scheme.ts";
import { encodeSignature } from "../../../domain/pki/algorithms/signature-encoding.ts";
import { signingKeyOf } from "../../../domain/pki/pkcs12/signing-key.ts";
import { loadCertificates } from "../../../domain/pki/x509/bundle.ts";
import { parseNameText } from "../../../domain/pki/x509/name-text.ts";
import { AttributeSet } from "../../../domain/rules/token/attribute-set.ts";
import { specOfKind } from "../../../domain/rules/token/key-attributes.ts";
import type { ObjectHandle, TokenSession } from "../../../ports/token.ts";
import type { AuditFacts } from "../../foundations/audit/audit-log.ts";
import { recorded } from "../../foundations/audit/recorded.ts";
import { type FoundKey, findPrivateKey } from "../../foundations/slots/find-key.ts";
import type { SigningKey } from "../../foundations/slots/signing-key.ts";
import type { Parts } from "../parts.ts";
import { describeKeyObject, type KeyReport } from "./describe.ts";
import { deleteKey, generateKey, importCertificate, importKey, updateKey } from "./lifecycle.ts";
import type { KeyCallOptions, KeysApi } from "./operations.ts";
import { findKeys, keyHistory } from "./search.ts";

type Needs = Parts<
  "now" | "platform" | "crypto" | "algorithms" | "limits" | "now" | "warn" | "keyring" | "audit"
>;

const factsOf = ({ attributes, spkiSha256, type, certificate }: KeyReport): AuditFacts => ({
  attributes,
  spkiSha256,
  keyType: type,
  certificateSha256: certificate?.sha256,
});

/** The key's own algorithm, or the one that every CA reads, or else the first that the key can do. */
async function requestScheme(parts: Needs, key: SigningKey, identity: FoundKey): Promise<SignatureScheme> {
  const { pinned = "", canDo = () => true } = await key.algorithmChoice(identity);
  const usual = { name: "", scheme: conventionalScheme(identity.publicKey) };
  const others = [...parts.algorithms.values()].filter(
    (one) => isStrong(one) && algorithmFitsKey(one, identity.publicKey),
  );
  return (parts.algorithms.get(pinned) ?? [usual, ...others].find(canDo) ?? usual).scheme;
}

export function administration(parts: Needs): KeysApi {
  const describe = (session: TokenSession, { slot }: SigningKey, handle: ObjectHandle) =>
    describeKeyObject(parts, session, slot.name, handle);
  const existing = (session: TokenSession, key: SigningKey) =>
    findPrivateKey(session, key.config, key.signer);

  /** A change is never retried, is always recorded, and makes every key be looked up afresh. */
  function change(
    event: string,
    signer: string,
    options: KeyCallOptions,
    work: (session: TokenSession, key: SigningKey) => Promise<KeyReport>,
  ) {
    const key = parts.keyring.key(signer);
    const facts: AuditFacts = { actor: options.actor ?? null, signer: key.signer };
    // The signal may stop the wait for a session, but not the recording of a change that is under way.
    const done: Promise<KeyReport> = recorded(parts, `key.${event}`, facts, async () => {
      await key.slot.use(async () => {}, options);
      parts.audit?.expect(done);
      const report = await key.slot
        .use((session) => work(session, key), { retry: false })
        .finally(() => parts.keyring.forgetKeys());
      Object.assign(facts, factsOf(report));
      return report;
    });
    return done;
  }

  return {
    list: (slot, options) => findKeys(parts, {}, { ...options, slot }),
    find: (template, options = {}) => findKeys(parts, template, options),
    history: (signer, options = {}) => keyHistory(parts.keyring.key(signer), options),

    generate(signer, options = {}) {
      const spec = specOfKind(options.type ?? "RSA-3072");
      return change("generate", signer, options, async (session, key) =>
        describe(session, key, await generateKey(parts, session, key, spec, options)),
      );
    },

    csr(signer, options) {
      const rdns = parseNameText(options?.subject ?? "");
      if (!rdns?.length)
        throw new SealwrightError(
          "invalid_argument",
          'A request needs a subject, like "CN=Invoices,O=Example,C=PT".',
        );
      const key = parts.keyring.key(signer);
      return recorded(
        parts,
        "key.csr",
        { actor: options.actor ?? null, signer: key.signer, subject: options.subject },
        async () => {
          const identity = await key.identity(options);
          const { publicKey } = identity;
          const scheme = await requestScheme(parts, key, identity);
          const sign = async (message: Uint8Array) => {
            const input = { message, digest: parts.crypto.digest(scheme.hash, message) };
            return encodeSignature(await key.sign(identity, scheme, input, options), publicKey, "der");
          };
          const { certificationRequest } = await import("../../../domain/pki/issuing/request.ts");
          return toPem(
            "CERTIFICATE REQUEST",
            await certificationRequest(rdns, publicKey.spki, { scheme, sign }),
          );
        },
      );
    },

    importCertificate(signer, certificates, options = {}) {
      const given = (Array.isArray(certificates) ? certificates : [certificates]).flatMap(loadCertificates);
      return change("import-certificate", signer, options, async (session, key) => {
        const handle = await existing(session, key);
        await importCertificate(parts, session, key, handle, given);
        return describe(session, key, handle);
      });
    },

    async importPkcs12(signer, file, options = {}) {
      const { password = "", maxChain = parts.limits.chainLength } = options;
      const copy = new Uint8Array(file);
      const { readPkcs12 } = await import("../../../domain/pki/pkcs12/bundle.ts");
      const { keys } = await readPkcs12(copy, password, maxChain, await parts.platform.passwordCrypto());
      const material = signingKeyOf(keys, options.select);
      const [{ notAfter }] = material.chain;
      if (notAfter < parts.now())
        parts.warn(
          `The certificate expired on ${notAfter.toISOString().slice(0, 10)}, so verifiers will refuse what this key signs.`,
        );
      return change("import", signer, options, async (session, key) =>
        describe(session, key, await importKey(parts, session, key, material, options)),
      ).finally(() => {
        for (const { pkcs8 } of keys) pkcs8.fill(0);
      });
    },

    set(signer, attributes, options = {}) {
      const changes = new AttributeSet(attributes);
      if (changes.entries().length === 0)
        throw new SealwrightError("invalid_argument", "Say which attribute to change.");
      return change("update", signer, options, async (session, key) => {
        const handle = await existing(session, key);
        await updateKey(session, handle, changes);
        return describe(session, key, handle);
      });
    },

    delete: (signer, options = {}) =>
      change("delete", signer, options, async (session, key) => {
        const handle = await existing(session, key);
        const report = await describe(session, key, handle);
        await deleteKey(session, handle);
        return report;
      }),
  };
}
