import type { PKCS11, Template } from "pkcs11js";
import type { DriverCalls, DriverFault, WireAttribute, WireToken } from "./messages.ts";

// This file runs in the driver's own process.

const CKF_OS_LOCKING_OK = 2;
const CKF_SERIAL_SESSION = 4;
const CKF_RW_SESSION = 2;
const CKU_SO = 0;
const CKU_USER = 1;
const CKU_CONTEXT_SPECIFIC = 2;
const MAX_SIGNATURE_BYTES = 2048;
const UNREADABLE = ["CKR_ATTRIBUTE_TYPE_INVALID", "CKR_ATTRIBUTE_SENSITIVE"];
const REFUSED_TEMPLATE = [
  "CKR_ATTRIBUTE_TYPE_INVALID",
  "CKR_ATTRIBUTE_VALUE_INVALID",
  "CKR_TEMPLATE_INCONSISTENT",
];
const CKA_PRIVATE = 2;
const CKA_ENCRYPT = 0x104;
const CKA_DECRYPT = 0x105;
const SLOW_START_MS = 2;
const SLOW_STARTS = 16;

export class StepFailure extends Error {
  readonly fault: DriverFault;

  constructor(step: string, cause: unknown) {
    super(step);
    const { message = "", code } = cause as { message?: string; code?: unknown };
    const vendorDefined = typeof code === "number" && code > 0 ? `CKR 0x${code.toString(16)}` : undefined;
    const rv = /CKR_\w+/.exec(message)?.[0] ?? vendorDefined;
    this.fault = { step, rv, detail: step.startsWith("C_") ? undefined : message.split("\n")[0] };
  }
}

function step<T>(name: string, run: () => T): T {
  try {
    return run();
  } catch (error) {
    throw new StepFailure(name, error);
  }
}

/** Undefined when the step ends in one of these return values. */
function unless<T>(rvs: readonly string[], name: string, run: () => T): T | undefined {
  try {
    return step(name, run);
  } catch (error) {
    if (rvs.includes((error as StepFailure).fault.rv ?? "")) return undefined;
    throw error;
  }
}

const bytes = (hex: string) => Buffer.from(hex, "hex");
const hex = (buffer: Buffer) => buffer.toString("hex");
const toTemplate = (template: WireAttribute[]): Template =>
  template.map(({ type, value }) => ({ type, value: typeof value === "string" ? bytes(value) : value }));
/** Labels are padded with spaces by the standard, and with NULs by some drivers. */
const unpadded = (text: string) => text.split("\0", 1)[0]?.trimEnd() ?? "";

let binding: typeof import("pkcs11js");
let module: PKCS11;
/** Stays false on a signing thread, which has nothing else to do while it waits. */
let canLock = false;
/** The binding keeps no reference to the buffers of a call that runs on another thread. */
const inUse = new Set<Buffer[]>();

/** How many C_SignInit calls in a row were slow. */
let slowStarts = 0;

/** Whether C_SignInit has shown that it waits for the device, and may be called from other threads. */
export const startsSlowly = (): boolean => canLock && slowStarts >= SLOW_STARTS;

/** Opens the module for this thread. Only the process's first thread goes on to initialize it. */
export function attach(driver: string): void {
  binding = step("binding", () => require("pkcs11js"));
  module = new binding.PKCS11();
  step("dlopen", () => module.load(driver));
}

function initialize(driverConfig: string | null): void {
  // pkcs11js 2.1 drops the last character of this string, so it is given a NUL to drop.
  const reserved = driverConfig === null ? {} : { libraryParameters: `${driverConfig}\0` };
  const locked = unless(["CKR_CANT_LOCK"], "C_Initialize", () => {
    module.C_Initialize({ ...reserved, flags: CKF_OS_LOCKING_OK });
    return true;
  });
  // PKCS#11 §5.4: a module that cannot lock must be called from one thread.
  canLock = locked === true;
  if (!canLock) step("C_Initialize", () => module.C_Initialize({ ...reserved, flags: 0 }));
}

function describeToken(slot: Buffer): WireToken[] {
  const absent = [
    "CKR_TOKEN_NOT_PRESENT",
    "CKR_TOKEN_NOT_RECOGNIZED",
    "CKR_DEVICE_REMOVED",
    "CKR_SLOT_ID_INVALID",
  ];
  const info = unless(absent, "C_GetTokenInfo", () => module.C_GetTokenInfo(slot));
  if (!info) return [];
  const [label = "", manufacturer = "", model = "", serial = ""] = [
    info.label,
    info.manufacturerID,
    info.model,
    info.serialNumber,
  ].map(unpadded);
  return [{ slot: hex(slot), label, manufacturer, model, serial, flags: Number(info.flags) }];
}

/** PKCS#11 2.40 cannot cancel an operation, but a C_Sign that fails ends it (§5.11). */
function abandonSignature(session: Buffer): void {
  try {
    module.C_Sign(session, Buffer.alloc(1), Buffer.alloc(MAX_SIGNATURE_BYTES));
  } catch {
    // It is meant to fail.
  }
}

export const driverCalls: DriverCalls = {
  load(driver, driverConfig) {
    attach(driver);
    initialize(driverConfig);
  },
  tokens: () => step("C_GetSlotList", () => module.C_GetSlotList(true)).flatMap(describeToken),
  mechanisms: (slot) => step("C_GetMechanismList", () => module.C_GetMechanismList(bytes(slot))).map(Number),
  openSession: (slot, writable) =>
    hex(
      step("C_OpenSession", () =>
        module.C_OpenSession(bytes(slot), CKF_SERIAL_SESSION | (writable ? CKF_RW_SESSION : 0)),
      ),
    ),
  initToken(slot, label, officerPin, userPin) {
    step("C_InitToken", () => module.C_InitToken(bytes(slot), officerPin, label.padEnd(32)));
    const session = bytes(driverCalls.openSession(slot, true));
    step("C_Login", () => module.C_Login(session, CKU_SO, officerPin));
    step("C_InitPIN", () => module.C_InitPIN(session, userPin));
    driverCalls.closeSession(hex(session));
  },
  closeSession: (session) => step("C_CloseSession", () => module.C_CloseSession(bytes(session))),
  login: (session, pin) =>
    unless(["CKR_USER_ALREADY_LOGGED_IN"], "C_Login", () => module.C_Login(bytes(session), CKU_USER, pin)),
  logout: (session) => unless(["CKR_USER_NOT_LOGGED_IN"], "C_Logout", () => module.C_Logout(bytes(session))),
  find(session, template) {
    // A template that a module does not understand matches nothing (PKCS#11 §5.7); some refuse it instead.
    const started = unless(REFUSED_TEMPLATE, "C_FindObjectsInit", () => {
      module.C_FindObjectsInit(bytes(session), toTemplate(template));
      return true;
    });
    if (!started) return [];
    const found: string[] = [];
    try {
      for (;;) {
        const page = step("C_FindObjects", () => module.C_FindObjects(bytes(session), 64));
        if (page.length === 0) return found;
        found.push(...page.map(hex));
      }
    } finally {
      step("C_FindObjectsFinal", () => module.C_FindObjectsFinal(bytes(session)));
    }
  },
  /** One at a time, since the binding gives up on the whole template when one attribute is missing. */
  read: (session, object, types) =>
    types.map((type) => {
      const value = unless(UNREADABLE, "C_GetAttributeValue", () =>
        module.C_GetAttributeValue(bytes(session), bytes(object), [{ type }]),
      )?.[0]?.value;
      return value ? hex(value) : null;
    }),
  create: (session, template) =>
    hex(step("C_CreateObject", () => module.C_CreateObject(bytes(session), toTemplate(template)))),
  update: (session, object, template) =>
    step("C_SetAttributeValue", () =>
      module.C_SetAttributeValue(bytes(session), bytes(object), toTemplate(template)),
    ),
  destroy: (session, object) =>
    step("C_DestroyObject", () => module.C_DestroyObject(bytes(session), bytes(object))),
  generate(session, mechanism, publicKey, privateKey) {
    const generate = (notPublic?: number, notPrivate?: number): [string, string] => {
      const without = (template: WireAttribute[], omitted?: number) =>
        toTemplate(template.filter(({ type }) => type !== omitted));
      const pair = step("C_GenerateKeyPair", () =>
        module.C_GenerateKeyPair(
          bytes(session),
          { mechanism },
          without(publicKey, notPublic),
          without(privateKey, notPrivate),
        ),
      );
      return [hex(pair.publicKey), hex(pair.privateKey)];
    };
    try {
      return generate();
    } catch (error) {
      const { rv = "" } = (error as StepFailure).fault;
      // AWS CloudHSM keeps even public keys private, and refuses a template that says otherwise.
      if (REFUSED_TEMPLATE.includes(rv)) return generate(CKA_PRIVATE);
      // tpm2-pkcs11 fails unless both are left out, and its key can then decrypt too.
      if (rv === "CKR_GENERAL_ERROR") return generate(CKA_ENCRYPT, CKA_DECRYPT);
      throw error;
    }
  },
  async sign(sessionHex, key, { mechanism, pss }, data, contextPin) {
    const session = bytes(sessionHex);
    const parameters = pss
      ? { mechanism, parameter: { type: binding.CK_PARAMS_RSA_PSS, ...pss } }
      : { mechanism };
    const started = performance.now();
    step("C_SignInit", () => module.C_SignInit(session, parameters, bytes(key)));
    slowStarts = performance.now() - started > SLOW_START_MS ? slowStarts + 1 : 0;
    try {
      if (contextPin !== null)
        step("C_Login", () => module.C_Login(session, CKU_CONTEXT_SPECIFIC, contextPin));
    } catch (error) {
      abandonSignature(session);
      throw error;
    }
    const buffers: [Buffer, Buffer] = [bytes(data), Buffer.alloc(MAX_SIGNATURE_BYTES)];
    inUse.add(buffers);
    try {
      return hex(
        canLock ? await module.C_SignAsync(session, ...buffers) : module.C_Sign(session, ...buffers),
      );
    } catch (error) {
      throw new StepFailure("C_Sign", error);
    } finally {
      inUse.delete(buffers);
    }
  },
};

/** Lets the driver release the token. It must not be called while a thread is inside the module. */
export function finalize(): void {
  if (inUse.size === 0) module?.C_Finalize();
}
