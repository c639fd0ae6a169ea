import type { ErrorTable } from "./entry.ts";

export const TOKEN_CODES = {
  no_signing_slot: ["Signing was asked of a verify-only config.", "Add a slot, or run `sealwright init`."],
  slot_not_found: ["The config has no slot of that name.", "Use one that `sealwright slots` lists."],
  driver_not_found: [
    "A slot's PKCS#11 module is not on disk.",
    "Install the vendor's driver, or correct `driver`.",
  ],
  driver_pin_mismatch: [
    "The module's SHA-256 is not the pinned one.",
    "If you updated it, run `sealwright driver-pin` and update `driverPins`.",
  ],
  driver_load_failed: [
    "The module could not be loaded or initialised.",
    "Check its architecture, `driverConfig` and `driverEnv`.",
  ],
  driver_crashed: ["The module's process died during a call.", "Call again: a new process is started."],
  driver_timeout: [
    "The module did not answer, and its process was ended.",
    "Call again, or raise the slot's `callTimeout`.",
  ],
  token_not_present: ["No token matches the slot.", "Plug it in, or correct `slotMatch`."],
  token_ambiguous: ["Several tokens match the slot.", "Name one in `slotMatch`."],
  token_corrupt: [
    "A software token's file is damaged, or is from a later release.",
    "Restore it from a backup, or upgrade.",
  ],
  token_busy: ["Another process holds the software token's lock.", "Try again."],
  session_lost: ["The token dropped the session, twice in a row.", "Call again; check the link to the HSM."],
  session_pool_exhausted: [
    "The slot's queue is full, or the token allows no more sessions.",
    "Slow down, or raise `queueSize`. Keep `sessionPoolSize` within what the token allows.",
  ],
  slot_not_logged_in: ["The token wants a login.", "Give the slot a `pin`, or call `slots.login`."],
  reauthentication_required: ["The login expired and `reauthentication` is `fail`.", "Call `slots.login`."],
  pin_required: [
    "The token needs a PIN and none was given.",
    "Set the slot's `pin`, or use `--pin-from-env`.",
  ],
  pin_incorrect: ["The token rejected the PIN. It is not tried again unasked.", "Correct the PIN."],
  pin_locked: ["The PIN is locked or expired.", "Unblock it with the vendor's tool."],
  key_not_found: ["The token has no private key with that label or id.", "See `sealwright keys list`."],
  key_ambiguous: ["Several private keys match.", "Name the key by `id`."],
  key_exists: [
    "The token already has a key with that label or id.",
    "Choose another, or delete the old key.",
  ],
  cert_not_found: [
    "The key has no certificate.",
    "Import one with `keys import-cert`, or name a file in the key's `chain`.",
  ],
  key_certificate_mismatch: [
    "The certificate is not for that key.",
    "Correct `certLabel`, or import the right certificate.",
  ],
  mechanism_unsupported: ["The token offers no mechanism for the algorithm.", "Choose another algorithm."],
  pkcs11_error: ["The token returned an error; `details.rv` names it.", "Look it up in the vendor's manual."],
  private_key_invalid: [
    "What was given as a private key cannot be read as one.",
    "Give a PEM or DER key, or a PKCS#12 file.",
  ],
  key_password_incorrect: ["An encrypted private key's password is wrong or missing.", "Correct it."],
  remote_failed: ["A key service, or a `sign` callback, failed.", "See the error's cause, and try again."],
  remote_denied: [
    "A key service refused the credentials, or their permissions.",
    "Grant what docs/remote-keys.md lists.",
  ],
  remote_throttled: [
    "A key service kept asking to slow down.",
    "Lower the slot's `sessionPoolSize`, or raise the service's quota.",
  ],
  remote_timeout: ["A key service did not answer in time.", "Try again, or raise the slot's `callTimeout`."],
  remote_signature_invalid: [
    "A remote key returned a signature that does not verify.",
    "The message and `details.reason` say why.",
  ],
  p12_invalid: ["The file is not a PKCS#12 bundle, or lacks a key or certificate.", "Export it again."],
  p12_password_incorrect: ["The bundle's password is wrong.", "Correct it."],
  p12_chain_too_long: ["The bundle has more certificates than `maxChain`.", "Raise it, or export fewer."],
  p12_unsupported_kdf: [
    "The bundle uses a cipher or KDF that is not supported.",
    "Export it again with AES.",
  ],
} as const satisfies ErrorTable;
