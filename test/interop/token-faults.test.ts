import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { afterEach, describe, expect, test, vi } from "vitest";
import { open } from "../../src/node.ts";
import { CLI, devSetup } from "../support/cli.ts";
import { buildFaultyModule } from "../support/faulty-module.mjs";
import { must, outcome, scratch } from "../support/tools.ts";

const path = scratch();
const dev = await devSetup(path("dev"));
const behindFaults = buildFaultyModule(path());
const opened = [];
afterEach(() => Promise.all(opened.splice(0).map((sw) => sw.close())));
dev.sw(["keys", "generate", "--label", "each-time", "--type", "P-256", "--always-authenticate"]);

async function faulty(changes = {}, { env, config, options } = {}) {
  const token = behindFaults({ ...dev.config.slots.dev, pin: () => dev.pin, lazy: true, ...changes }, env);
  const { allowedAlgs, trustPolicy } = dev.config;
  const sw = await open({ allowedAlgs, trustPolicy, slots: { dev: token.slot }, ...config }, options);
  opened.push(sw);
  const signs = async (more) => (await sw.jws.verify(await sw.jws.sign("a", more), "a")).subject === "dev";
  const many = (count, more) =>
    Promise.all(Array.from({ length: count }, () => outcome(sw.signBytes("a", more))));
  return { ...token, sw, signs, many };
}

function isAlive(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

describe("the pool", () => {
  test.each([1, 4, 32])(
    "50 signatures at once over %i sessions: one login, and no session shared",
    async (sessionPoolSize) => {
      const token = await faulty({ sessionPoolSize }, { env: { FAULT_LATENCY_MS: "5" } });
      expect(await token.many(50)).toEqual(Array(50).fill("accepted"));
      expect([
        token.calls("C_Login").length,
        token.calls("overlap").length,
        token.calls("C_OpenSession").length,
      ]).toEqual([1, 0, sessionPoolSize]);
    },
  );

  test("a full queue refuses at once, and an aborted waiter gives up its place", async () => {
    const token = await faulty({ sessionPoolSize: 1, queueSize: 2 }, { env: { FAULT_LATENCY_MS: "50" } });
    await token.signs();
    expect(await token.many(4)).toEqual(["accepted", "accepted", "accepted", "session_pool_exhausted"]);
    const controller = new AbortController();
    const [first, second] = [token.many(1), token.many(1, { signal: controller.signal })];
    controller.abort();
    expect([await first, await second]).toEqual([["accepted"], ["aborted"]]);
    expect(token.calls("C_Sign ")).toHaveLength(5);
  });

  test("a token with no session to spare says so, and signs once it has one", async () => {
    const token = await faulty();
    token.on("no-sessions");
    expect(await token.many(1)).toEqual(["session_pool_exhausted"]);
    token.off("no-sessions");
    expect(await token.signs()).toBe(true);
  });

  test("an eager slot opens at boot without a PIN, and a lazy one does not", async () => {
    const [eager, lazy] = [
      await faulty({ lazy: undefined }),
      await faulty({ type: "token", sessionPoolSize: 1, lazy: undefined }),
    ];
    expect([
      eager.calls("C_OpenSession").length,
      eager.calls("C_Login").length,
      lazy.calls("C_").length,
    ]).toEqual([1, 0, 0]);
  });

  test.each(["prompt", "fail"])("after inactivity, reauthentication: %s", async (reauthentication) => {
    const token = await faulty({ reauthentication }, { config: { sessionTimeout: 300 } });
    await token.signs();
    await vi.waitUntil(() => token.sw.slots.status().state === "expired", 10_000);
    expect(await token.many(1)).toEqual([
      reauthentication === "fail" ? "reauthentication_required" : "accepted",
    ]);
    await token.sw.slots.login();
    expect(await token.signs()).toBe(true);
  });
});

describe("PINs", () => {
  test("ten waiting calls spend one try, and a wrong PIN is not retried unasked", async () => {
    const pin = vi.fn(() => "wrong-pin");
    const token = await faulty({ pin, sessionPoolSize: 4 });
    expect(await token.many(10)).toEqual(Array(10).fill("pin_incorrect"));
    expect(pin).toHaveBeenCalledOnce();
    expect(await token.many(3)).toEqual(Array(3).fill("pin_incorrect"));
    expect(token.calls("C_Login")).toHaveLength(1);
    pin.mockReturnValue(dev.pin);
    expect(await token.signs()).toBe(true);
  });

  test("the last try is announced, and then the lock", async () => {
    const [pin, warn] = [vi.fn(() => "wrong-pin"), vi.fn()];
    const { sw, calls } = await faulty({ pin }, { options: { warn } });
    await expect(sw.slots.login()).rejects.toMatchObject({ details: { finalTry: false } });
    await expect(sw.slots.login()).rejects.toThrow("One try is left");
    await expect(sw.slots.login()).rejects.toThrow("now locked");
    expect(pin.mock.calls.map(([request]) => request.finalTry)).toEqual([false, false, true]);
    expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining("last PIN try"));
    expect(await outcome(sw.signBytes("a"))).toBe("pin_locked");
    expect(calls("C_Login")).toHaveLength(3);
  });

  test("withPin reaches its own calls only, and ends with them", async () => {
    const { sw } = await faulty({ pin: undefined });
    let late;
    await sw.withPin(dev.pin, () => {
      late = sleep(20).then(() => outcome(sw.signBytes("a")));
    });
    expect(await late).toBe("pin_required");
    const calls = [
      sw.signBytes("a"),
      sw.withPin("wrong-pin", () => sw.signBytes("a")),
      sw.withPin(dev.pin, () => sw.signBytes("a")),
    ];
    expect(await Promise.all(calls.map(outcome))).toEqual(["pin_required", "pin_incorrect", "accepted"]);
  });

  test("an always-authenticate key logs in after each SignInit, and a wrong PIN there costs one try", async () => {
    const pin = vi.fn(() => dev.pin);
    const token = await faulty({ pin, sessionPoolSize: 4 });
    expect(await token.many(2, { signer: "each-time" })).toEqual(["accepted", "accepted"]);
    expect(
      token
        .calls("C_")
        .filter((call) => /Login|Sign/.test(call))
        .map((call) => call.replace(/ (pin|1041|32)$/, "")),
    ).toEqual(["C_Login 1", "C_SignInit", "C_Login 2", "C_Sign", "C_SignInit", "C_Login 2", "C_Sign"]);
    pin.mockClear().mockReturnValue("wrong-pin");
    expect(await token.many(10, { signer: "each-time" })).toEqual(Array(10).fill("pin_incorrect"));
    expect([pin.mock.calls.length, token.calls("C_Login 2").length]).toEqual([1, 3]);
    pin.mockReturnValue(dev.pin);
    expect(await token.many(1, { signer: "each-time" })).toEqual(["accepted"]);
  });

  test("two slots on one token spend one try between them", async () => {
    const token = behindFaults({ ...dev.config.slots.dev, pin: () => "wrong-pin", lazy: true });
    const sw = await open({ slots: { a: token.slot, b: token.slot }, defaultSlot: "a" });
    opened.push(sw);
    const calls = ["a/signing", "b/signing"].map((signer) => outcome(sw.signBytes("a", { signer })));
    expect(await Promise.all(calls)).toEqual(["pin_incorrect", "pin_incorrect"]);
    expect(token.calls("C_Login")).toHaveLength(1);
  });

  test("two always-authenticate keys spend one try between them", async () => {
    const asking = [];
    const together = (answer) => asking.push(answer) === 2 && asking.map((each) => each("wrong-pin"));
    const pin = ({ reason }) => (reason === "login" ? dev.pin : new Promise(together));
    const keys = { one: { label: "each-time" }, two: { label: "each-time" } };
    const token = await faulty({ pin, keys, sessionPoolSize: 4 });
    const outcomes = await Promise.all(["one", "two"].map((signer) => token.many(1, { signer })));
    expect(outcomes.flat()).toEqual(["pin_incorrect", "pin_incorrect"]);
    expect(token.calls("C_Login 2")).toHaveLength(1);
  });

  test.each(["pad", "prompt"])("pin: %s uses the reader's keypad", async (pin) => {
    const token = await faulty({ pin });
    token.on("pin-pad", dev.pin);
    expect(await token.signs()).toBe(true);
    expect(token.calls("C_Login")).toEqual(["C_Login 1 keypad"]);
  });

  test("the variable that holds the PIN does not reach the driver", async () => {
    vi.stubEnv("FAULT_PROBE", dev.pin);
    const token = await faulty({ pin: { env: "FAULT_PROBE" } });
    expect(await token.signs()).toBe(true);
    expect(token.calls("environment")).toEqual(["environment unset"]);
    vi.unstubAllEnvs();
  });
});

describe("recovery", () => {
  test.each(["drop-sessions", "crash-sign"])("%s costs the calls in flight one safe retry", async (fault) => {
    const token = await faulty({ sessionPoolSize: 4 });
    await token.signs();
    token.on(fault);
    expect(await token.many(12)).toEqual(Array(12).fill("accepted"));
    expect(await token.signs()).toBe(true);
    expect(token.calls("C_Login")).toHaveLength(2);
  });

  test.each([
    ["removed", "token_not_present"],
    ["crash-always", "driver_crashed"],
  ])("%s gives %s, and then works again", async (fault, code) => {
    const token = await faulty();
    await token.signs();
    token.on(fault);
    expect(await token.many(1)).toEqual([code]);
    expect(token.sw.slots.status().state).toBe("error");
    token.off(fault);
    expect(await token.signs()).toBe(true);
  });

  test.each(["hang-sign", "hang-sign-init"])(
    "%s ends the driver's process, and the next call works",
    async (fault) => {
      const token = await faulty({ callTimeout: 1500 });
      await token.signs();
      token.on(fault);
      expect(await token.many(1)).toEqual(["driver_timeout"]);
      expect(await token.signs()).toBe(true);
      expect(token.pids().map(isAlive)).toEqual([false, true]);
    },
  );

  test.each([
    ["drop-sessions", "accepted"],
    ["crash-sign", "accepted"],
    ["hang-sign-init", "driver_timeout"],
  ])("a slow C_SignInit moves to threads, where %s ends as %s", async (fault, expected) => {
    const token = await faulty(
      { sessionPoolSize: 3, callTimeout: 4000 },
      { env: { FAULT_INIT_LATENCY_MS: "5" } },
    );
    for (let round = 0; round < 10; round++)
      expect(await Promise.all([token.signs(), token.signs(), token.signs()])).toEqual([true, true, true]);
    expect(token.calls("thread").length).toBeGreaterThan(0);
    expect([token.calls("C_Login").length, token.calls("overlap").length]).toEqual([1, 0]);
    token.on(fault);
    expect(await token.many(1)).toEqual([expected]);
    expect(await token.signs()).toBe(true);
  });

  test("a login that may have reached the token is not repeated", async () => {
    const token = await faulty();
    token.on("crash-login");
    expect(await token.many(3)).toEqual(Array(3).fill("driver_crashed"));
    expect(token.calls("C_Login")).toHaveLength(1);
    expect(await token.signs()).toBe(true);
  });

  test("a failing C_Initialize names the module and the call; driverConfig arrives whole", async () => {
    const token = await faulty({ driverConfig: path("kms.yaml") });
    token.on("fail-init");
    await expect(token.sw.signBytes("a")).rejects.toMatchObject({
      code: "driver_load_failed",
      message: expect.stringMatching(/faulty-module\.so failed in C_Initialize/),
    });
    token.off("fail-init");
    expect(await token.signs()).toBe(true);
    expect(token.calls("C_Initialize")[1].split(" ")[2]).toBe(path("kms.yaml"));
  });

  test("a driver that hangs does not outlive a parent that is killed", async () => {
    const token = behindFaults(dev.config.slots.dev);
    token.on("hang-sign-init");
    const config = dev.variant((copy) => Object.assign(copy.slots, { dev: token.slot }));
    const parent = spawn(process.execPath, [CLI, "sign", dev.path("ca.pem"), "--config", config], {
      stdio: "ignore",
    });
    await vi.waitUntil(() => token.calls("C_Login").length > 0, 20_000);
    await sleep(300);
    expect(token.pids().map(isAlive)).toEqual([true]);
    parent.kill("SIGKILL");
    await once(parent, "exit");
    await vi.waitUntil(() => !token.pids().some(isAlive), 10_000);
  });

  test("a program that forgets close() still exits, and takes its driver along", async () => {
    const token = behindFaults(dev.config.slots.dev);
    const config = dev.variant((copy) => Object.assign(copy.slots, { dev: token.slot }));
    const script = `const { open } = await import("sealwright/node"); console.log((await (await open(${JSON.stringify(config)})).signBytes("a")).length);`;
    expect(must(process.execPath, ["--input-type=module", "-e", script], { timeout: 30_000 }).stdout).toBe(
      "256\n",
    );
    await vi.waitUntil(() => !token.pids().some(isAlive), 10_000);
  });
});

test("a module that refuses certificate searches and visible public keys still signs and generates", async () => {
  const token = await faulty({ keys: { signing: { label: "signing", chain: dev.path("signing.pem") } } });
  token.on("strict-templates");
  expect(await token.signs()).toBe(true);
  expect(await outcome(token.sw.keys.generate("strict", { type: "P-256" }))).toBe("accepted");
});

test("close waits for a change to the token, and for its audit entry", async () => {
  const config = { audit: { database: path("audit.db") } };
  const token = await faulty({}, { config, env: { FAULT_LATENCY_MS: "300" } });
  const generating = outcome(token.sw.keys.generate("closing", { type: "P-256" }));
  await vi.waitUntil(() => token.calls("C_GenerateKeyPair").length > 0, { timeout: 10_000, interval: 5 });
  await token.sw.close();
  expect(await generating).toBe("accepted");
  expect((await (await faulty({}, { config })).sw.audit.verify()).entries).toBe(1);
});

describe("mechanisms", () => {
  const large = Buffer.alloc(200_000, "payload");

  test.each([
    ["everything", "", { PS256: ["d", 32], RS256: ["1", 51], ES256: ["1041", 32] }],
    ["only raw PKCS#1 and ECDSA", "1 1041", { RS256: ["1", 51], ES256: ["1041", 32] }],
    ["only hashing mechanisms", "40 43", { PS256: ["43", large.length], RS256: ["40", large.length] }],
    ["only textbook RSA", "3", { PS256: ["3", 256], RS256: ["3", 256] }],
  ])("a token that offers %s", async (_name, offered, expected) => {
    const token = await faulty();
    token.on("mechanisms", offered);
    for (const [alg, signer] of [
      ["PS256", "signing"],
      ["RS256", "signing"],
      ["ES256", "ec"],
    ]) {
      const signing = token.sw.signBytes(large, { alg, signer });
      if (!expected[alg]) {
        expect(await outcome(signing)).toBe("mechanism_unsupported");
        continue;
      }
      await token.sw.verifyBytes(large, await signing, readFileSync(dev.path(`${signer}.pem`)), { alg });
      expect([token.calls("C_SignInit").at(-1), token.calls("C_Sign ").at(-1)]).toEqual([
        `C_SignInit ${expected[alg][0]}`,
        `C_Sign ${expected[alg][1]}`,
      ]);
    }
  });
});

describe("finding the token", () => {
  test("by default, by slot id, or not at all", async () => {
    const listing = must("softhsm2-util", ["--show-slots"], {
      env: { ...process.env, ...dev.config.slots.dev.driverEnv },
    }).stdout;
    expect(await (await faulty({ slotMatch: undefined })).signs()).toBe(true);
    expect(
      await (await faulty({ slotMatch: { slotId: Number(/^Slot (\d+)/m.exec(listing)[1]) } })).signs(),
    ).toBe(true);
    const { sw } = await faulty({ slotMatch: { tokenLabel: "other" } });
    await expect(sw.signBytes("a")).rejects.toMatchObject({
      code: "token_not_present",
      details: { labels: ["sealwright-dev"] },
    });
  });
});
