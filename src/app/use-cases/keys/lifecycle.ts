import { fromHex } from "../../../domain/basics/bytes/encodings.ts";
import { hasCode, SealwrightError } from "../../../domain/basics/errors/error.ts";
import { samePublicKey } from "../../../domain/pki/algorithms/public-key.ts";
import { type Certificate, sameCertificate } from "../../../domain/pki/x509/certificate.ts";
import { orderChain } from "../../../domain/pki/x509/chain-order.ts";
import { displayName } from "../../../domain/pki/x509/name.ts";
import { AttributeSet, tokenError } from "../../../domain/rules/token/attribute-set.ts";
import { type Attributes, ObjectClass } from "../../../domain/rules/token/attributes.ts";
import {
  type KeySpec,
  keyAttributes,
  PUBLIC_KEY_ATTRIBUTES,
} from "../../../domain/rules/token/key-attributes.ts";
import { mechanismNumbers } from "../../../domain/rules/token/mechanisms.ts";
import { checkUpdate, PERSISTED_KEY_ATTRIBUTES } from "../../../domain/rules/token/object-rules.ts";
import {
  certificateTemplate,
  type Naming,
  privateKeyTemplate,
  publicKeyTemplate,
} from "../../../domain/rules/token/templates.ts";
import type { ObjectHandle, TokenSession } from "../../../ports/token.ts";
import {
  bestCertificate,
  findCertificates,
  findObjects,
  findPublicKey,
  mismatchedCertificate,
  siblingsOf,
} from "../../foundations/slots/find-key.ts";
import type { SigningKey } from "../../foundations/slots/signing-key.ts";
import type { Parts } from "../parts.ts";

// Each function changes a token through one logged-in session, and returns the private key's handle.

async function checkFree(session: TokenSession, naming: Naming): Promise<void> {
  for (const [name, value] of Object.entries(naming)) {
    if ((await findObjects(session, ObjectClass.privateKey, { [name]: value })).length === 0) continue;
    const what = name === "CKA_LABEL" ? `the label "${value}"` : "that id";
    throw new SealwrightError(
      "key_exists",
      `The token already has a key with ${what}. Choose another, or delete that key first.`,
    );
  }
}

async function newNaming(
  parts: Parts<"crypto">,
  session: TokenSession,
  key: SigningKey,
  id = key.config.id,
): Promise<Naming> {
  const CKA_ID = id === undefined ? parts.crypto.random(16) : fromHex(id);
  if (!CKA_ID?.length) throw new SealwrightError("invalid_argument", "A key's id is hex, like 01 or a1b2.");
  const naming = { CKA_LABEL: key.config.label ?? key.name, CKA_ID };
  await checkFree(session, naming);
  return naming;
}

/** PKCS#11 has no transactions, so what was made is destroyed again when a later step fails. */
async function allOrNothing(
  session: TokenSession,
  steps: readonly (() => Promise<ObjectHandle>)[],
): Promise<ObjectHandle[]> {
  const made: ObjectHandle[] = [];
  try {
    for (const step of steps) made.push(await step());
    return made;
  } catch (error) {
    for (const handle of made) await session.destroy(handle).catch(() => {});
    throw error;
  }
}

/** The leaf takes the key's id. Its issuers are shared between keys, and are stored once. */
async function certificateSteps(
  session: TokenSession,
  [leaf, ...issuers]: readonly Certificate[],
  naming: Naming,
) {
  const isAbsent = async (certificate: Certificate, template: Attributes) =>
    !(await findCertificates(session, template)).some((other) => sameCertificate(other, certificate));
  const templates =
    leaf && (await isAbsent(leaf, siblingsOf(new AttributeSet(naming))))
      ? [certificateTemplate(leaf, naming)]
      : [];
  for (const issuer of issuers) {
    if (!(await isAbsent(issuer, { CKA_SUBJECT: issuer.subject.der }))) continue;
    templates.push(
      certificateTemplate(issuer, {
        CKA_LABEL: displayName(issuer.subject),
        CKA_ID: fromHex(issuer.sha256.slice(0, 32)),
      }),
    );
  }
  return templates.map((template) => () => session.create(template));
}

export interface NewKey {
  readonly id?: string | undefined;
  readonly alwaysAuthenticate?: boolean | undefined;
  readonly allowedMechanisms?: readonly (string | number)[] | undefined;
}

const templateFor = (naming: Naming, { alwaysAuthenticate, allowedMechanisms }: NewKey) =>
  privateKeyTemplate(
    naming,
    alwaysAuthenticate,
    allowedMechanisms === undefined ? undefined : mechanismNumbers(allowedMechanisms),
  );

/** Some drivers take CKA_ALLOWED_MECHANISMS and drop it. What was made is then destroyed, the key being last. */
async function checkRestricted(session: TokenSession, template: AttributeSet, made: readonly ObjectHandle[]) {
  const wanted = template.get("CKA_ALLOWED_MECHANISMS");
  if (!wanted) return;
  const kept = (await session.read(made.at(-1) as ObjectHandle, ["CKA_ALLOWED_MECHANISMS"])).get(
    "CKA_ALLOWED_MECHANISMS",
  );
  if (kept?.length && kept.every((mechanism) => wanted.includes(mechanism))) return;
  for (const handle of made.toReversed()) await session.destroy(handle);
  const problem =
    "This token does not keep allowedMechanisms, so no key was made. Leave it out, and set the key's alg";
  throw tokenError("CKR_ATTRIBUTE_TYPE_INVALID", problem);
}

/** ykcs11 generates only for a security officer, into a numbered PIV slot. NSS knows no CKA_ALLOWED_MECHANISMS. */
async function explainGeneration({ slot }: SigningKey, options: NewKey, error: unknown): Promise<never> {
  if (!hasCode(error, "pkcs11_error", "slot_not_logged_in")) throw error;
  if (!/^Yubico\b/.test((await (await slot.token()).info()).manufacturer)) {
    if (!options.allowedMechanisms) throw error;
    const message = `${error.message} Not every token takes allowedMechanisms: try without.`;
    throw new SealwrightError(error.code, message, error.details);
  }
  const message =
    'A YubiKey makes keys only with its management key, which Sealwright does not take. Use Yubico\'s tool, as in "ykman piv keys generate 9c public.pem".';
  throw new SealwrightError("pkcs11_error", message, error.details);
}

export async function generateKey(
  parts: Parts<"crypto">,
  session: TokenSession,
  key: SigningKey,
  spec: KeySpec,
  options: NewKey,
) {
  const naming = await newNaming(parts, session, key, options.id);
  const template = templateFor(naming, options);
  const pair = await session
    .generateKeyPair(spec, publicKeyTemplate(naming), template)
    .catch((error: unknown) => explainGeneration(key, options, error));
  await checkRestricted(session, template, [pair.publicKey, pair.privateKey]);
  return pair.privateKey;
}

export async function importKey(
  parts: Parts<"crypto">,
  session: TokenSession,
  key: SigningKey,
  { pkcs8, chain }: { pkcs8: Uint8Array; chain: readonly [Certificate, ...Certificate[]] },
  options: NewKey & { readonly certLabel?: string | undefined },
): Promise<ObjectHandle> {
  const naming = await newNaming(parts, session, key, options.id);
  const template = templateFor(naming, options);
  const { publicKey } = chain[0];
  // The modulus size is for the token to work out: PKCS#11 forbids it in C_CreateObject.
  const material = keyAttributes(publicKey).pick(PUBLIC_KEY_ATTRIBUTES);
  const CKA_LABEL = options.certLabel ?? key.config.certLabel ?? naming.CKA_LABEL;
  // The private key goes in last, so that even a crash leaves no key without its certificate.
  const made = await allOrNothing(session, [
    ...(await certificateSteps(session, chain, { ...naming, CKA_LABEL })),
    () => session.create(publicKeyTemplate(naming).with(material)),
    () => session.importPrivateKey(template, pkcs8, publicKey),
  ]);
  await checkRestricted(session, template, made);
  return made.at(-1) as ObjectHandle;
}

export async function importCertificate(
  parts: Parts<"now">,
  session: TokenSession,
  key: SigningKey,
  handle: ObjectHandle,
  given: Certificate[],
) {
  const attributes = await session.read(handle, ["CKA_LABEL", "CKA_ID", ...PUBLIC_KEY_ATTRIBUTES]);
  const known =
    (await findPublicKey(session, attributes)) ??
    (await findCertificates(session, siblingsOf(attributes)))[0]?.publicKey;
  const leaf = known
    ? bestCertificate(
        given.filter(({ publicKey }) => samePublicKey(publicKey, known)),
        parts.now(),
      )
    : given[0];
  if (!leaf) throw mismatchedCertificate(key.signer);
  const naming = {
    CKA_LABEL: key.config.certLabel ?? attributes.get("CKA_LABEL"),
    CKA_ID: attributes.get("CKA_ID"),
  };
  await allOrNothing(session, await certificateSteps(session, orderChain(leaf, given), naming));
}

/** The public key and the certificates that go with a private key, unless another private key shares them. */
async function companions(session: TokenSession, privateKey: AttributeSet): Promise<ObjectHandle[]> {
  const template = siblingsOf(privateKey);
  if (template.CKA_LABEL === "" || (await findObjects(session, ObjectClass.privateKey, template)).length > 1)
    return [];
  return [
    ...(await findObjects(session, ObjectClass.publicKey, template)),
    ...(await findObjects(session, ObjectClass.certificate, template)),
  ];
}

export async function updateKey(
  session: TokenSession,
  handle: ObjectHandle,
  changes: AttributeSet,
): Promise<void> {
  const current = await session.read(handle, PERSISTED_KEY_ATTRIBUTES);
  checkUpdate(current, changes);
  const CKA_LABEL = changes.get("CKA_LABEL");
  const renamed = CKA_LABEL !== undefined && CKA_LABEL !== current.get("CKA_LABEL");
  if (renamed) await checkFree(session, { CKA_LABEL });
  const others = renamed ? await companions(session, current) : [];
  await session.update(handle, changes);
  for (const other of others) await session.update(other, new AttributeSet({ CKA_LABEL }));
}

export async function deleteKey(session: TokenSession, handle: ObjectHandle): Promise<void> {
  const others = await companions(session, await session.read(handle, ["CKA_LABEL", "CKA_ID"]));
  for (const object of [handle, ...others]) await session.destroy(object);
}
