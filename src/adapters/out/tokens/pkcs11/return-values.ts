import { type ErrorCode, SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { DriverFault } from "./messages.ts";

const MEANINGS: readonly (readonly [ErrorCode, string, RegExp])[] = [
  ["pin_incorrect", "The token rejected the PIN", /^CKR_PIN_(?:INCORRECT|INVALID|LEN_RANGE)$/],
  [
    "pin_locked",
    "The PIN is locked or expired. Unblock or change it with the vendor's tool",
    /^CKR_PIN_(?:LOCKED|EXPIRED)$/,
  ],
  ["aborted", "The operation was cancelled on the reader. Try again", /^CKR_FUNCTION_(?:CANCELED|REJECTED)$/],
  ["slot_not_logged_in", "The token wants a login. Give the slot a pin", /^CKR_USER_NOT_LOGGED_IN$/],
  [
    "token_not_present",
    "The token was removed. Plug it in and try again",
    /^CKR_(?:TOKEN_NOT_(?:PRESENT|RECOGNIZED)|DEVICE_REMOVED|SLOT_ID_INVALID)$/,
  ],
  [
    "session_lost",
    "The token dropped the session. Try again, and check the link to it",
    /^CKR_(?:SESSION_(?:HANDLE_INVALID|CLOSED)|(?:OBJECT|KEY)_HANDLE_INVALID|DEVICE_ERROR|OPERATION_ACTIVE|CRYPTOKI_NOT_INITIALIZED)$/,
  ],
  [
    "mechanism_unsupported",
    "The token or the key does not allow this algorithm. Choose another",
    /^CKR_MECHANISM_(?:PARAM_)?INVALID$/,
  ],
  [
    "session_pool_exhausted",
    "The token allows no more sessions. Lower the slot's sessionPoolSize, or close other programs that use it",
    /^CKR_SESSION_COUNT$/,
  ],
  [
    "pkcs11_error",
    "This key may not sign, or not with this algorithm. See its CKA_SIGN, or set its alg",
    /^CKR_KEY_FUNCTION_NOT_PERMITTED$/,
  ],
  ["pkcs11_error", "The driver cannot do this. Use the vendor's tool", /^CKR_FUNCTION_NOT_SUPPORTED$/],
  ["pkcs11_error", "The token is full. Delete keys that are no longer used", /^CKR_DEVICE_MEMORY$/],
  [
    "pkcs11_error",
    "The token is read-only. Change its keys with the vendor's tool",
    /^CKR_(?:TOKEN_WRITE_PROTECTED|SESSION_READ_ONLY)$/,
  ],
  [
    "pkcs11_error",
    "The token has no PIN yet. Set one with the vendor's tool",
    /^CKR_USER_PIN_NOT_INITIALIZED$/,
  ],
];

export function driverError(driver: string, { step, rv, detail }: DriverFault): SealwrightError {
  const details = { driver, call: step, rv };
  if (step === "binding") {
    const message =
      'PKCS#11 needs the optional package pkcs11js, which is not built. Install a C++ compiler, make and Python (on Debian: build-essential and python3), then run "npm install pkcs11js". In a bundle, mark it external (--external:pkcs11js) and install it beside the bundle.';
    return new SealwrightError("dependency_missing", message, { package: "pkcs11js" });
  }
  if (step === "dlopen" || step === "C_Initialize") {
    const remedy =
      step === "dlopen"
        ? "Check that it is a PKCS#11 module for this architecture"
        : "Check the slot's driverConfig, driverParameters and driverEnv; driverStderr may show why";
    return new SealwrightError(
      "driver_load_failed",
      `The driver ${driver} failed in ${step} (${rv ?? detail}). ${remedy}.`,
      details,
    );
  }
  const [code, meaning] = MEANINGS.find(([, , pattern]) => pattern.test(rv ?? "")) ?? [
    "pkcs11_error",
    "The token reported an error. Look it up in the vendor's manual; the slot's driverStderr may show more",
  ];
  // Whether such a login used up a try cannot be known.
  const pinInFlight = step === "C_Login" && (rv === "CKR_DEVICE_ERROR" || rv === "CKR_DEVICE_REMOVED");
  return new SealwrightError(code, `${meaning} (${step}: ${rv ?? "no return value"}).`, {
    ...details,
    pinInFlight,
  });
}
