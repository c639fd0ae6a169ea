import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { Jurisdiction } from "../../../domain/basics/jurisdictions.ts";
import { fitsKeySource, type Identity, notYours, type Tenant } from "../../../domain/rules/service/tenant.ts";
import { recorded } from "../../foundations/audit/recorded.ts";
import type { Service } from "./service.ts";

const MAX_RECORDS = 1000;

/** How a request says what to sign with. */
export interface KeyChoice {
  readonly identity?: string | undefined;
  readonly key_id?: string | undefined;
  readonly key_source?: string | undefined;
  readonly jurisdiction?: Jurisdiction | undefined;
}

export function checkRoom(records: readonly unknown[], what: string): void {
  if (records.length < MAX_RECORDS) return;
  const message = `A tenant may have ${MAX_RECORDS} ${what}. Delete one first.`;
  throw new SealwrightError("limit_exceeded", message, { max: MAX_RECORDS });
}

const slotTypeOf = ({ parts }: Service, signer: string) =>
  parts.keyring.slots.find(({ name }) => signer.startsWith(`${name}/`))?.config.type;

export const grantedKeys = (service: Service, tenant: Tenant) =>
  tenant.signers.flatMap((key_id) => {
    const key_source = slotTypeOf(service, key_id);
    return key_source ? [{ key_id, key_source }] : [];
  });

/** A key must be spelled exactly as it was granted, so no other name for it reaches the keyring. */
function grantedSource(
  service: Service,
  tenant: Tenant,
  signer: string,
  claimed: string | undefined,
): string {
  const source = tenant.signers.includes(signer) && slotTypeOf(service, signer);
  if (!source) throw notYours("key");
  if (claimed === undefined || fitsKeySource(claimed, source)) return source;
  const message = `The key's source is ${source}. Correct key_source, or leave it out.`;
  throw new SealwrightError("invalid_request", message, { field: "key_source" });
}

export async function findIdentity({ store }: Service, tenant: Tenant, name: string): Promise<Identity> {
  const identity = (await store.identities.list(tenant.name)).find((one) => one.name === name);
  if (identity) return identity;
  throw notYours("identity");
}

/** With nothing named, there must be no doubt: one identity for the jurisdiction, or else one key. */
async function onlyChoice({ store }: Service, tenant: Tenant, { jurisdiction }: KeyChoice) {
  const identities = await store.identities.list(tenant.name);
  const fitting = identities.filter((one) => one.jurisdiction === (jurisdiction ?? null));
  const [only, ...others] = new Set(
    fitting.length > 0 ? fitting.map(({ key_id }) => key_id) : tenant.signers,
  );
  if (only === undefined) throw notYours("key");
  if (others.length === 0) return only;
  const message = "You have several keys. Name one as key_id, or an identity.";
  throw new SealwrightError("invalid_request", message, { field: "key_id" });
}

export async function chooseKey(service: Service, tenant: Tenant, choice: KeyChoice) {
  const identity =
    choice.identity === undefined ? undefined : await findIdentity(service, tenant, choice.identity);
  for (const field of ["key_id", "jurisdiction"] as const) {
    if (!identity?.[field] || choice[field] === undefined || choice[field] === identity[field]) continue;
    const message = `The identity has another ${field}. Leave one of the two out.`;
    throw new SealwrightError("invalid_request", message, { field });
  }
  const signer = identity?.key_id ?? choice.key_id ?? (await onlyChoice(service, tenant, choice));
  grantedSource(service, tenant, signer, choice.key_source);
  return { signer, jurisdiction: identity?.jurisdiction ?? choice.jurisdiction };
}

export async function addIdentity(
  service: Service,
  tenant: Tenant,
  wanted: Omit<KeyChoice, "identity"> & Pick<Identity, "name" | "key_id">,
): Promise<Identity> {
  const { parts, store } = service;
  const { name, key_id, jurisdiction = null } = wanted;
  const key_source = grantedSource(service, tenant, key_id, wanted.key_source);
  const identity = { name, key_source, key_id, jurisdiction };
  checkRoom(await store.identities.list(tenant.name), "identities");
  const facts = { actor: tenant.name, identity: name, signer: key_id, jurisdiction };
  return recorded(parts, "identity.add", facts, async () => {
    if (await store.identities.add(tenant.name, identity)) return identity;
    throw new SealwrightError(
      "identity_exists",
      "You have an identity of that name. Delete it, or choose another.",
    );
  });
}

export async function removeIdentity(service: Service, tenant: Tenant, name: string): Promise<void> {
  await findIdentity(service, tenant, name);
  await recorded(service.parts, "identity.remove", { actor: tenant.name, identity: name }, () =>
    service.store.identities.remove(tenant.name, name),
  );
}
