import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { unzipSync } from "fflate";
import { expect, test } from "vitest";
import { encodeFrame } from "../../src/adapters/in/native-host/frames.ts";
import {
  BROWSERS,
  EXTENSION_ID,
  launcherScript,
  placesFor,
} from "../../src/adapters/in/native-host/registration.ts";
import { cli } from "../support/cli.ts";
import { must, scratch } from "../support/tools.ts";
import { DIST } from "../support/web.mjs";

const path = scratch();
const home = path("Zoë O'Neil $HOME");
mkdirSync(home);
const host = (...args) =>
  cli(["host", ...args, "--json"], { cwd: home, env: { HOME: home, XDG_CONFIG_HOME: "" } });
const readJson = (file) => JSON.parse(readFileSync(file, "utf8"));

test("install finds a driver, writes a config and a launcher that runs, and uninstall undoes it", () => {
  expect(host("install", "--driver", "absent.so").json.error.code).toBe("driver_not_found");
  expect(host("install", "--extension-id", "*").status).toBe(2);
  expect(existsSync(`${home}/.config`)).toBe(false);

  const { config, launcher, manifests } = host("install").json;
  expect(manifests).toEqual(
    ["google-chrome", "chromium", "microsoft-edge"].map(
      (name) => `${home}/.config/${name}/NativeMessagingHosts/sealwright.host.json`,
    ),
  );
  expect(readJson(manifests[0])).toMatchObject({
    name: "sealwright.host",
    type: "stdio",
    path: launcher,
    allowed_origins: [`chrome-extension://${EXTENSION_ID}/`],
  });
  expect(readJson(config).slots.softhsm).toMatchObject({ type: "token", pin: "prompt" });
  const { stdout } = must(launcher, [`chrome-extension://${EXTENSION_ID}/`], {
    input: encodeFrame({}),
    encoding: "buffer",
    env: {},
  });
  expect(JSON.parse(stdout.subarray(4)).errors[0].code).toBe("BAD_REQUEST");

  expect(host("uninstall", "--browser", "edge").json.removed).toEqual([manifests[2]]);
  expect(host("uninstall").json.removed).toEqual([manifests[0], manifests[1], launcher]);
  expect(existsSync(config)).toBe(true);
});

test("macOS and Windows get their own places", () => {
  expect(placesFor({ platform: "darwin", home: "/Users/z", env: {} }, BROWSERS).manifests).toEqual(
    ["Google/Chrome", "Chromium", "Microsoft Edge"].map(
      (name) => `/Users/z/Library/Application Support/${name}/NativeMessagingHosts/sealwright.host.json`,
    ),
  );
  expect(placesFor({ platform: "win32", home: "C:\\Users\\z", env: {} }, BROWSERS)).toMatchObject({
    launcher: "C:\\Users\\z\\AppData\\Local\\Sealwright\\host.cmd",
    registryKeys: ["Google\\Chrome", "Chromium", "Microsoft\\Edge"].map(
      (name) => `HKCU\\Software\\${name}\\NativeMessagingHosts\\sealwright.host`,
    ),
  });
  expect(launcherScript("win32", ["C:\\José\\1%.js", "C:\\Josée\\a"], [], "C:\\José")).toContain(
    '"%USERPROFILE%\\1%%.js" "C:\\Josée\\a"',
  );
  expect(launcherScript("win32", ["C:\\Program Files\\node.exe", "C:\\100% & more\\cli.js"], [])).toMatch(
    /^@echo off\r\n.*\r\n"C:\\Program Files\\node\.exe" "C:\\100%% & more\\cli\.js" %\*\r\n$/s,
  );
});

test("the zip is the extension, with two permissions and nothing open to pages", () => {
  const files = unzipSync(readFileSync(`${DIST}/sealwright-extension.zip`));
  const manifest = JSON.parse(Buffer.from(files["manifest.json"]));
  expect(manifest).toMatchObject({
    manifest_version: 3,
    permissions: ["nativeMessaging", "storage"],
    version: expect.stringMatching(/^[\d.]+$/),
  });
  expect([
    manifest.host_permissions,
    manifest.web_accessible_resources,
    manifest.content_scripts[0].all_frames,
  ]).toEqual([undefined, undefined, undefined]);
  const named = JSON.stringify(manifest).match(/[\w-]+\.(?:js|json|html|png)(?=")/g);
  expect(Object.keys(files)).toEqual(expect.arrayContaining([...named, "confirm.html", "confirm.js"]));
});
