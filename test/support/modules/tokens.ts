import { copyFileSync, existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { startCardReader } from "./card-reader.ts";
import { eventually, succeed } from "./daemons.ts";
import { PivCard } from "./piv-card.ts";

// Each function sets a token up with its own tools, and returns the slot's settings.

export const PIN = "123456";
const OFFICER_PIN = "654321";

function library(name) {
  const folders = ["", ...readdirSync("/usr/lib").filter((folder) => folder.includes("-linux-"))];
  const found = folders.map((folder) => join("/usr/lib", folder, name)).find((path) => existsSync(path));
  if (!found) throw new Error(`${name} is not installed. scripts/test installs it.`);
  return found;
}

/** An empty token for each label. `settings` are further lines of softhsm2.conf. */
export async function softHsm(folder, labels, settings = "") {
  mkdirSync(join(folder, "tokens"), { recursive: true });
  const driverEnv = { SOFTHSM2_CONF: join(folder, "softhsm2.conf") };
  writeFileSync(driverEnv.SOFTHSM2_CONF, `directories.tokendir = ${join(folder, "tokens")}\n${settings}\n`);
  for (const label of labels)
    await succeed(
      "softhsm2-util",
      ["--init-token", "--free", "--label", label, "--pin", PIN, "--so-pin", OFFICER_PIN],
      driverEnv,
    );
  return { driver: library("softhsm/libsofthsm2.so"), driverEnv, slotMatch: { tokenLabel: labels[0] } };
}

export async function nss(folder) {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "pin"), PIN);
  await succeed("certutil", ["-N", "-d", `sql:${folder}`, "-f", join(folder, "pin")]);
  return {
    driver: library("libsoftokn3.so"),
    driverParameters: `configdir='sql:${folder}' certPrefix='' keyPrefix='' secmod='secmod.db'`,
    slotMatch: { tokenLabel: "NSS Certificate DB" },
  };
}

/** swtpm has room for three objects, so the driver reaches it through a resource manager, on a bus of its own. */
export async function tpm(folder, start) {
  const [state, store, socket, bus] = ["state", "store", "tpm", "bus"].map((name) => join(folder, name));
  for (const made of [state, store]) mkdirSync(made, { recursive: true });
  const manager = "tabrmd:bus_type=session";
  const driverEnv = {
    DBUS_SESSION_BUS_ADDRESS: `unix:path=${bus}`,
    TPM2TOOLS_TCTI: manager,
    TPM2_PKCS11_TCTI: manager,
    TPM2_PKCS11_STORE: store,
    TPM2_PKCS11_BACKEND: "esysdb",
    // With a config, the driver's other backend would look for the machine's own TPM.
    TSS2_FAPICONF: join(folder, "absent.json"),
  };
  await start("swtpm", [
    ...["socket", "--tpm2", "--tpmstate", `dir=${state}`, "--flags", "not-need-init,startup-clear"],
    ...["--server", `type=unixio,path=${socket}`, "--ctrl", `type=unixio,path=${socket}.ctrl`],
  ]);
  await start("dbus-daemon", ["--session", "--nofork", `--address=unix:path=${bus}`]);
  await eventually(() =>
    expect([socket, `${socket}.ctrl`, bus].every((path) => existsSync(path))).toBe(true),
  );
  await start("/usr/sbin/tpm2-abrmd", ["--session", "--allow-root", `--tcti=swtpm:path=${socket}`], {
    env: { ...process.env, ...driverEnv },
  });
  await eventually(() => succeed("tpm2_getrandom", ["--hex", "1"], driverEnv));
  await succeed("tpm2_ptool", ["init", "--path", store], driverEnv);
  await succeed(
    "tpm2_ptool",
    ["addtoken", "--pid", "1", "--label", "tpm", "--sopin", OFFICER_PIN, "--userpin", PIN, "--path", store],
    driverEnv,
  );
  return { driver: library("libtpm2_pkcs11.so.1"), driverEnv, slotMatch: { tokenLabel: "tpm" } };
}

/** An emulated YubiKey with three certified and attested keys, as OpenSC and ykcs11 show it. A second has one key. */
export async function pivCards(shop, start) {
  const usages = {
    "9a": ["Authentication", "digitalSignature"],
    "9c": ["Signature", "nonRepudiation,digitalSignature"],
    "9d": ["Encryption", "keyEncipherment"],
  };
  shop.issueCa("f9", { subject: "Yubico PIV Attestation", key: "rsa", issuer: null, days: 9000 });
  for (const [slot, [name, usage]] of Object.entries(usages)) {
    shop.issue(slot, { subject: `Holder (${name})`, key: "rsa", extensions: [`keyUsage=critical,${usage}`] });
    shop.issue(`${slot}-attestation`, {
      subject: `YubiKey PIV Attestation ${slot}`,
      keyOf: slot,
      issuer: "f9",
      days: 9000,
      extensions: ["1.3.6.1.4.1.41482.3.3=DER:050207"],
    });
  }
  mkdirSync(shop.path("second"));
  shop.issue("other", { subject: "Another holder", key: "rsa" });
  for (const type of ["key", "pem"]) copyFileSync(shop.path(`other.${type}`), shop.path(`second/9a.${type}`));
  const cards = [new PivCard(shop.path("."), PIN, 1001), new PivCard(shop.path("second"), "87654321", 1002)];
  const driverEnv = await startCardReader(shop.path("reader"), cards, start);
  return {
    cards,
    opensc: {
      driver: library("opensc-pkcs11.so"),
      driverEnv,
      slotMatch: { tokenLabel: "Holder (Authentication)" },
    },
    ykcs11: { driver: library("libykcs11.so"), driverEnv, slotMatch: { tokenLabel: "YubiKey PIV #1001" } },
  };
}
