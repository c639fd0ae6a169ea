import { posix, win32 } from "node:path";
import { HOST_NAME } from "../../../domain/rules/web-signing/messages.ts";

/** Chrome derives it from the public `key` in the extension's manifest. */
export const EXTENSION_ID = "fdnfaahckgdficmkiaflmoknfbgnonob";

export const BROWSERS = ["chrome", "chromium", "edge"] as const;
export type Browser = (typeof BROWSERS)[number];

interface Machine {
  readonly platform: NodeJS.Platform;
  readonly home: string;
  readonly env: Readonly<Record<string, string | undefined>>;
}

/** Where one user's registration lives. */
export interface Places {
  readonly launcher: string;
  /** The config that `host install` writes when it is given none. */
  readonly config: string;
  readonly manifests: readonly string[];
  /** On Windows, the keys that point at the one manifest. */
  readonly registryKeys: readonly string[];
}

const BROWSER_HOMES: Record<Browser, { linux: string; darwin: string; win32: string }> = {
  chrome: { linux: "google-chrome", darwin: "Google/Chrome", win32: "Google\\Chrome" },
  chromium: { linux: "chromium", darwin: "Chromium", win32: "Chromium" },
  edge: { linux: "microsoft-edge", darwin: "Microsoft Edge", win32: "Microsoft\\Edge" },
};

/** A browser that is started with --user-data-dir looks there instead, except on Windows. */
export function placesFor(
  { platform, home, env }: Machine,
  browsers: readonly Browser[],
  userDataDir?: string,
): Places {
  if (platform === "win32") {
    const own = win32.join(env.LOCALAPPDATA || win32.join(home, "AppData", "Local"), "Sealwright");
    return {
      launcher: win32.join(own, "host.cmd"),
      config: win32.join(own, "sealwright.json"),
      manifests: [win32.join(own, `${HOST_NAME}.json`)],
      registryKeys: browsers.map(
        (one) => `HKCU\\Software\\${BROWSER_HOMES[one].win32}\\NativeMessagingHosts\\${HOST_NAME}`,
      ),
    };
  }
  const system = platform === "darwin" ? "darwin" : "linux";
  const base =
    system === "darwin"
      ? posix.join(home, "Library/Application Support")
      : env.XDG_CONFIG_HOME || posix.join(home, ".config");
  const folders = userDataDir
    ? [userDataDir]
    : browsers.map((one) => posix.join(base, BROWSER_HOMES[one][system]));
  const own = posix.join(userDataDir ?? base, "sealwright");
  return {
    launcher: posix.join(own, "host.sh"),
    config: posix.join(own, "sealwright.json"),
    manifests: folders.map((folder) => posix.join(folder, "NativeMessagingHosts", `${HOST_NAME}.json`)),
    registryKeys: [],
  };
}

/** A manifest can name a program but no arguments, so a script supplies them. */
export function launcherScript(
  platform: NodeJS.Platform,
  command: readonly string[],
  variables: readonly (readonly [string, string])[],
  profile?: string,
): string {
  if (platform === "win32") {
    const escaped = (text: string) => text.replaceAll("%", "%%");
    // A variable keeps the accents of a user's name even where chcp has no effect.
    const literal = (text: string) =>
      profile && text.startsWith(`${profile}\\`)
        ? `%USERPROFILE%${escaped(text.slice(profile.length))}`
        : escaped(text);
    return [
      "@echo off",
      "setlocal DisableDelayedExpansion",
      // The script is UTF-8, and a folder may have accents. chcp must not read the browser's pipe.
      "chcp 65001 >nul <nul",
      ...variables.map(([name, value]) => `set "${name}=${literal(value)}"`),
      `${command.map((word) => `"${literal(word)}"`).join(" ")} %*`,
      "",
    ].join("\r\n");
  }
  const quoted = (text: string) => `'${text.replaceAll("'", "'\\''")}'`;
  const exports = variables.map(([name, value]) => `export ${name}=${quoted(value)}`);
  return ["#!/bin/sh", ...exports, `exec ${command.map(quoted).join(" ")} "$@"`, ""].join("\n");
}

export const hostManifest = (launcher: string, extensionIds: readonly string[]) => ({
  name: HOST_NAME,
  description: "Signs with a PKCS#11 token for the Sealwright extension",
  path: launcher,
  type: "stdio",
  allowed_origins: extensionIds.map((id) => `chrome-extension://${id}/`),
});
