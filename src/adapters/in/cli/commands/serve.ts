import type { Command } from "commander";
import type { TenantAdministration } from "../../../../app/use-cases/service/tenants.ts";
import { action, define, type GlobalFlags, integer, repeatable } from "../define.ts";
import { print, styled, success, table } from "../output.ts";

interface TenantFlags extends GlobalFlags {
  readonly signer?: string[];
  readonly rateLimit?: number;
  readonly oidcSubject?: string;
  readonly key?: string;
}

const load = () => import("../service-commands.ts");

/** An action on the tenants, which prints the data and the lines that `work` returns. */
const administering = <Arguments extends unknown[]>(
  work: (
    tenants: TenantAdministration,
    flags: TenantFlags,
    ...args: Arguments
  ) => Promise<[object, ...string[]]>,
) =>
  action(async (flags: TenantFlags, ...args: Arguments) => {
    const [data, ...lines] = await (await load()).administer(flags, (tenants) =>
      work(tenants, flags, ...args),
    );
    print(flags, data, () => lines);
  });

const shownOnce = (apiKey: string, heading: string): [object, ...string[]] => [
  { apiKey },
  success(`${heading} Keep this API key: it cannot be shown again.`),
  apiKey,
];

const withSettings = (command: Command) =>
  command
    .option("--rate-limit <n>", "requests a second on each replica; 0 for the config's", integer(0, 1e9))
    .option("--oidc-subject <value>", "the OIDC claim's value that stands for this tenant; empty for none");

const add = administering(async (tenants, { signer = [], rateLimit, oidcSubject }, name: string) => {
  const apiKey = await tenants.add(name, signer, {
    rateLimit: rateLimit || null,
    oidcSubject: oidcSubject || null,
  });
  return shownOnce(apiKey, `Added ${name}.`);
});

const list = administering(async (administration) => {
  const tenants = await administration.list();
  const lines = tenants.flatMap(({ name, signers, rateLimit, oidcSubject, apiKeys }) => [
    styled("strong", name),
    ...table([
      ["Signers", signers.join(", ") || "none"],
      ["Rate limit", rateLimit !== null && `${rateLimit} a second`],
      ["OIDC subject", oidcSubject],
      ...apiKeys.map(
        ({ id, createdAt, revokedAt }) =>
          ["API key", `${id}, ${revokedAt ? `revoked ${revokedAt}` : `made ${createdAt}`}`] as const,
      ),
    ]),
  ]);
  return [{ tenants }, ...(lines.length > 0 ? lines : ['No tenants yet. Make one with "tenants add".'])];
});

const set = administering(async (tenants, { rateLimit, oidcSubject }, name: string) => {
  await tenants.update(name, {
    rateLimit: rateLimit === 0 ? null : rateLimit,
    oidcSubject: oidcSubject === "" ? null : oidcSubject,
  });
  return [{ tenant: name }, success(`Changed ${name}.`)];
});

const grant = administering(async (tenants, _, name: string, signer: string) => {
  await tenants.grant(name, signer);
  return [{ tenant: name, signer }, success(`${name} may sign with ${signer}.`)];
});

const ungrant = administering(async (tenants, _, name: string, signer: string) => {
  await tenants.ungrant(name, signer);
  return [{ tenant: name, signer }, success(`${name} may no longer sign with ${signer}.`)];
});

const newKey = administering(async (tenants, _, name: string) =>
  shownOnce(await tenants.addKey(name), `Made a key for ${name}.`),
);

const revoke = administering(async (tenants, { key }, name: string) => {
  const revoked = await tenants.revoke(name, key);
  return [
    { tenant: name, revoked },
    success(`Revoked ${revoked.join(", ") || "nothing: no key was in force"}.`),
  ];
});

const remove = administering(async (tenants, _, name: string) => {
  await tenants.remove(name);
  return [{ tenant: name }, success(`Removed ${name}.`)];
});

function addTenants(program: Command): void {
  const example = "tenants add acme --signer dev/signing";
  const tenants = define(program, "tenants", "Manage who may use the service", example);
  withSettings(define(tenants, "add <name>", "Add a tenant, and print its API key", example))
    .option("--signer <slot/key>", "a key that it may sign with; may be repeated", repeatable)
    .action(add);
  define(tenants, "list", "List the tenants, their signers and their API keys' ids", "tenants list").action(
    list,
  );
  withSettings(
    define(tenants, "set <name>", "Change a tenant's settings", "tenants set acme --rate-limit 50"),
  ).action(set);
  define(
    tenants,
    "grant <name> <signer>",
    "Let a tenant sign with a key",
    "tenants grant acme dev/ec",
  ).action(grant);
  define(
    tenants,
    "ungrant <name> <signer>",
    "Take a key back, with the identities that use it",
    "tenants ungrant acme dev/ec",
  ).action(ungrant);
  define(tenants, "new-key <name>", "Make one more API key", "tenants new-key acme").action(newKey);
  define(tenants, "revoke <name>", "Revoke API keys", "tenants revoke acme --key 3fa1c09be27d")
    .option("--key <id>", "the one to revoke (default: all of the tenant's)")
    .action(revoke);
  define(tenants, "remove <name>", "Remove a tenant and all that it has", "tenants remove acme").action(
    remove,
  );
}

export function addServe(program: Command): void {
  define(program, "serve", "Run the signing service", "serve --port 8080")
    .option("--port <n>", "default: the config's, or 8080; 0 takes a free one", integer(0, 65_535))
    .option("--host <address>", "default: the config's, or 127.0.0.1")
    .action(action(async (flags: GlobalFlags) => (await load()).serve(flags)));
  addTenants(program);
}
