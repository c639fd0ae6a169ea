import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { type Command, InvalidArgumentError } from "commander";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { Baseline } from "../../../../domain/formats/common/signature.ts";
import type { Scope } from "../../native-host/install.ts";
import { BROWSERS, EXTENSION_ID } from "../../native-host/registration.ts";
import { action, choice, define, type GlobalFlags, integer, repeatable } from "../define.ts";
import { print, success, table } from "../output.ts";

interface RunFlags extends GlobalFlags {
  readonly baseline?: Baseline;
  readonly log?: string;
  readonly timeout: number;
  readonly maxDownload: number;
}

interface InstallFlags extends RunFlags, Scope {
  readonly driver?: string;
  readonly extensionId?: string[];
}

const installer = () => import("../../native-host/install.ts");

const logPathOf = ({ log }: RunFlags, config: string) =>
  log === undefined ? resolve(dirname(config), "host.log") : resolve(log);

async function run(flags: RunFlags, fromBrowser: string[]): Promise<void> {
  const [{ runHost }, { configPath, requiredConfig }] = await Promise.all([
    import("../../native-host/run.ts"),
    import("../instance.ts"),
  ]);
  await runHost(requiredConfig(flags), {
    caller: fromBrowser.find((word) => word.startsWith("chrome-extension://"))?.replace(/\/$/, ""),
    baseline: flags.baseline,
    logPath: logPathOf(flags, configPath(flags)),
    timeoutMs: flags.timeout * 1000,
    maxDownloadBytes: flags.maxDownload * 2 ** 20,
  });
}

async function driversFor(driver: string | undefined) {
  if (driver !== undefined) {
    if (existsSync(driver)) return [{ name: "token", path: resolve(driver) }];
    throw new SealwrightError("driver_not_found", `${resolve(driver)} does not exist. Correct --driver.`);
  }
  const found = (await import("../../../out/tokens/pkcs11/known-drivers.ts")).findDrivers();
  if (found.length > 0) return found;
  const message = "No token driver was found. Install the vendor's PKCS#11 driver, or name it with --driver.";
  throw new SealwrightError("driver_not_found", message);
}

/** The config that is named, or the one in this folder, or the host's own, which is written the first time. */
async function chooseConfig({ config, driver }: InstallFlags, own: string): Promise<string> {
  const existing = config ?? (driver ? [own] : ["sealwright.json", own]).find((path) => existsSync(path));
  if (existing === undefined) await (await installer()).writeTokenConfig(own, await driversFor(driver));
  else if (driver)
    throw new SealwrightError("invalid_argument", `Leave --driver out, and name the driver in ${existing}.`);
  return resolve(existing ?? own);
}

async function install(flags: InstallFlags): Promise<void> {
  const [{ placesOf, register }, { loadConfig }] = await Promise.all([
    installer(),
    import("../../../runtime/node/open.ts"),
  ]);
  const { baseline, timeout, maxDownload, pinFromEnv, extensionId: extensionIds = [EXTENSION_ID] } = flags;
  const places = placesOf(flags);
  const config = await chooseConfig(flags, places.config);
  const slots = Object.values((await loadConfig(config)).config.slots ?? {});
  const drivers = [...new Set(slots.flatMap(({ driver }) => driver ?? []))];
  if (drivers.length === 0)
    throw new SealwrightError(
      "no_signing_slot",
      `${config} has no PKCS#11 slot, and the host signs with no other. Add one.`,
    );
  const log = logPathOf(flags, config);
  const options = { config, log, baseline, timeout, "max-download": maxDownload, "pin-from-env": pinFromEnv };
  const args = Object.entries(options).flatMap(([name, value]) =>
    value ? [`--${name}`, String(value)] : [],
  );
  await register(places, ["host", "run", ...args], extensionIds);
  const extension = fileURLToPath(new URL("extension", import.meta.url));
  const { launcher, manifests, registryKeys } = places;
  print(flags, { config, log, drivers, launcher, manifests, registryKeys, extensionIds, extension }, () => [
    success("The signing host is registered."),
    ...table([
      ["Config", config],
      ["Log", log],
      ...drivers.map((path) => ["Driver", path] as const),
      ...[...manifests, ...registryKeys].map((place) => ["Registered in", place] as const),
      ["Extension", extension],
    ]),
    "Load that extension in the browser, then allow your site in its options.",
  ]);
}

async function uninstall(flags: GlobalFlags & Scope): Promise<void> {
  const removed = (await installer()).unregister(flags);
  print(flags, { removed }, () =>
    removed.length > 0
      ? removed.map((place) => success(`Removed ${place}`))
      : ["The signing host was not registered."],
  );
}

const listOf = (pattern: RegExp, advice: string) => (text: string, earlier?: string[]) => {
  if (pattern.test(text.toLowerCase())) return repeatable(text.toLowerCase(), earlier);
  throw new InvalidArgumentError(advice);
};

const withRunFlags = (command: Command) =>
  command
    .addOption(
      choice("--baseline <baseline>", "of PDF, XML and binary signatures (default: b)", [
        "b",
        "t",
        "lt",
        "lta",
      ]),
    )
    .option("--log <file>", "where failures are recorded (default: host.log, beside the config)")
    .option("--timeout <seconds>", "how long a server may stay silent", integer(1, 3600), 30)
    .option("--max-download <MiB>", "the largest document", integer(1, 1 << 20), 2048);

const withScope = (command: Command) =>
  command
    .option(
      "--browser <name>",
      `${BROWSERS.join(", ")} (repeatable; default: all)`,
      listOf(new RegExp(`^(?:${BROWSERS.join("|")})$`), `It must be one of ${BROWSERS.join(", ")}.`),
    )
    .option(
      "--user-data-dir <folder>",
      "only for a browser that is started with this folder (not on Windows)",
    );

export function addHost(program: Command): void {
  const host = define(
    program,
    "host",
    "Let web pages sign with a token, through the browser extension",
    "host install",
  );
  withRunFlags(
    withScope(
      define(
        host,
        "install",
        "Register the host with this user's browsers",
        "host install",
        "host install --config token.json",
      ),
    ),
  )
    .option("--driver <file>", "the token's PKCS#11 module, if it is not a common one")
    .option(
      "--extension-id <id>",
      "admit this extension in place of the packaged one (repeatable)",
      listOf(/^[a-p]{32}$/, "An extension's id is 32 letters from a to p."),
    )
    .action(action(install));
  withScope(
    define(host, "uninstall", "Remove the registration, and keep the config and audit log", "host uninstall"),
  ).action(action(uninstall));
  withRunFlags(
    define(
      host,
      "run [caller...]",
      "Speak native messaging on standard input and output; the browser starts this",
      "host run --config token.json",
    ),
  )
    .allowUnknownOption()
    .action(action(run));
}
