import { existsSync, realpathSync } from "node:fs";
import { join } from "node:path";

export interface KnownDriver {
  readonly name: string;
  readonly path: string;
}

export const SOFTHSM = "SoftHSM";

const LINUX = [
  "/usr/lib",
  "/usr/lib64",
  "/usr/lib/x86_64-linux-gnu",
  "/usr/lib/aarch64-linux-gnu",
  "/usr/local/lib",
];
const MACOS = ["/opt/homebrew/lib", "/usr/local/lib", "/Library/OpenSC/lib"];

/** Where vendors' installers put their modules, by file name on Linux, macOS and Windows. */
const MODULES: readonly (readonly [name: string, linux: string[], macos: string[], windows: string[]])[] = [
  ["SafeNet eToken", ["libeTPkcs11.so", "libeToken.so"], ["libeTPkcs11.dylib"], ["eTPKCS11.dll"]],
  ["SafeSign", ["libaetpkss.so", "libaetpkss.so.3"], ["libaetpkss.dylib"], ["aetpkss1.dll"]],
  ["Thales IDPrime", ["libIDPrimePKCS11.so"], ["libIDPrimePKCS11.dylib"], ["IDPrimePKCS1164.dll"]],
  ["Bit4id", ["libbit4xpki.so"], ["libbit4xpki.dylib"], ["bit4xpki.dll"]],
  ["Feitian ePass", ["libcastle.so"], ["libcastle.dylib"], ["eps2003csp11.dll"]],
  ["YubiKey", ["libykcs11.so"], ["libykcs11.dylib"], ["Yubico/Yubico PIV Tool/bin/libykcs11.dll"]],
  ["OpenSC", ["opensc-pkcs11.so"], ["opensc-pkcs11.so"], ["OpenSC Project/OpenSC/pkcs11/opensc-pkcs11.dll"]],
  [
    SOFTHSM,
    ["softhsm/libsofthsm2.so", "pkcs11/libsofthsm2.so"],
    ["softhsm/libsofthsm2.so"],
    ["SoftHSM2/lib/softhsm2-x64.dll"],
  ],
];

function candidates([, linux, macos, windows]: (typeof MODULES)[number]): string[] {
  const { SystemRoot = "C:\\Windows", ProgramFiles = "C:\\Program Files" } = process.env;
  const [folders, files] =
    process.platform === "win32"
      ? [[join(SystemRoot, "System32"), ProgramFiles, "C:\\"], windows]
      : process.platform === "darwin"
        ? [MACOS, macos]
        : [LINUX, linux];
  return folders.flatMap((folder) => files.map((file) => join(folder, file)));
}

/** The common PKCS#11 modules that are installed here, vendors' own first. */
export function findDrivers(): KnownDriver[] {
  const seen = new Set<string>();
  return MODULES.flatMap((module) => {
    const path = candidates(module).find((candidate) => existsSync(candidate));
    if (!path || seen.has(realpathSync(path))) return [];
    seen.add(realpathSync(path));
    return [{ name: module[0], path }];
  });
}
