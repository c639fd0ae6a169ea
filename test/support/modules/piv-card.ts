import { constants, createPrivateKey, privateDecrypt, X509Certificate } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";

// Enough of a PIV card (NIST SP 800-73-4, part 2) and of a YubiKey's additions for OpenSC and ykcs11 to sign.

const hex = (text) => Buffer.from(text, "hex");
const EMPTY = Buffer.alloc(0);
const APPLICATION = "a000000308";
const TRIES = 3;
/** With its status, an answer stays under 256 bytes. */
const MAX_PART = 253;
const SIGNATURE_SLOT = 0x9c;
const CERTIFICATE_SLOTS = { "5fc105": "9a", "5fc10a": "9c", "5fc10b": "9d", "5fff01": "f9" };

/** ISO 7816-4 §5.6. */
const Status = {
  ok: hex("9000"),
  notVerified: hex("6982"),
  blocked: hex("6983"),
  badData: hex("6a80"),
  notFound: hex("6a82"),
  badParameters: hex("6a86"),
  noSuchPin: hex("6a88"),
  unknownInstruction: hex("6d00"),
};

export const YUBIKEY_ATR = hex("3bfd1300008131fe158073c021c057597562694b657940");

function tlv(tag, ...values) {
  const value = Buffer.concat(values);
  const { length } = value;
  const header =
    length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([hex(tag), Buffer.from(header), value]);
}

/** The value under a one-byte tag. */
function fieldOf(bytes, wanted) {
  for (let at = 0; at < bytes.length; ) {
    const lengthBytes = bytes[at + 1] & 0x80 ? bytes[at + 1] & 0x7f : 0;
    const start = at + 2 + lengthBytes;
    const end = start + (lengthBytes ? bytes.readUIntBE(at + 2, lengthBytes) : bytes[at + 1]);
    if (bytes[at] === wanted) return bytes.subarray(start, end);
    at = end;
  }
  return undefined;
}

const DISCOVERY = tlv("7e", tlv("4f", hex(`${APPLICATION}000010000100`)), tlv("5f2f", hex("4000")));

/** The card holder unique identifier: a FASC-N, a GUID, an expiry date, and no signature. */
const chuid = (serial) =>
  tlv(
    "53",
    tlv("30", hex("d4e739da739ced39ce739d836858210842108421c84210c3eb")),
    tlv("34", serial, serial, serial, serial),
    tlv("35", Buffer.from("20400101")),
    tlv("3e"),
    tlv("fe"),
  );

/** `folder` has SLOT.key, SLOT.pem and SLOT-attestation.pem for the slots 9a, 9c and 9d, and f9.pem. Keys are RSA. */
export class PivCard {
  triesLeft = TRIES;
  #folder;
  #pin;
  #serial = Buffer.alloc(4);
  #isVerified = false;
  #previousInstruction;
  #received = [];
  #unsent = EMPTY;

  constructor(folder, pin, serial) {
    this.#folder = folder;
    this.#pin = Buffer.alloc(8, 0xff).fill(pin, 0, pin.length);
    this.#serial.writeUInt32BE(serial);
  }

  reset() {
    this.#isVerified = false;
  }

  /** Commands and answers that are too long for one APDU come in parts (ISO 7816-4 §5.3). */
  answer(apdu) {
    const [cla, instruction, p1, p2, length = 0] = apdu;
    const hasData = apdu.length > 5;
    const expected = Math.min((hasData ? apdu[5 + length] : length) || 256, MAX_PART);
    this.#received.push(hasData ? apdu.subarray(5, 5 + length) : EMPTY);
    if (cla & 0x10) return Status.ok;
    const data = Buffer.concat(this.#received.splice(0));
    if (instruction !== 0xc0) {
      const { status, body = EMPTY } = this.#execute(instruction, p1, p2, data);
      this.#previousInstruction = instruction;
      this.#unsent = body;
      if (status) return status;
    }
    const part = this.#unsent.subarray(0, expected);
    this.#unsent = this.#unsent.subarray(expected);
    const left = this.#unsent.length;
    return Buffer.concat([part, left > 0 ? Buffer.of(0x61, left > 0xff ? 0 : left) : Status.ok]);
  }

  #execute(instruction, p1, p2, data) {
    switch (instruction) {
      case 0xa4:
        return this.#select(p1, data);
      case 0xcb:
        return this.#getData(fieldOf(data, 0x5c)?.toString("hex"));
      case 0x20:
        return { status: this.#verify(p1, p2, data) };
      case 0x87:
        return this.#authenticate(p2, data);
      // Yubico's own: the firmware's version, the serial number, and a key's attestation.
      case 0xfd:
        return { body: hex("050207") };
      case 0xf8:
        return { body: this.#serial };
      case 0xf9: {
        const body = this.#certificate(`${p1.toString(16)}-attestation`);
        return body ? { body } : { status: Status.badData };
      }
      default:
        return { status: Status.unknownInstruction };
    }
  }

  #read(name) {
    const path = join(this.#folder, name);
    return existsSync(path) ? readFileSync(path) : undefined;
  }

  #certificate(name) {
    const pem = this.#read(`${name}.pem`);
    return pem && new X509Certificate(pem).raw;
  }

  /** §3.1.1. */
  #select(p1, name) {
    if (p1 !== 4 || !name.toString("hex").startsWith(APPLICATION)) return { status: Status.notFound };
    return { body: tlv("61", tlv("4f", hex("000010000100")), tlv("79", tlv("4f", hex(APPLICATION)))) };
  }

  /** §3.1.2. */
  #getData(tag) {
    if (tag === "7e") return { body: DISCOVERY };
    if (tag === "5fc102") return { body: chuid(this.#serial) };
    const certificate = tag in CERTIFICATE_SLOTS && this.#certificate(CERTIFICATE_SLOTS[tag]);
    if (!certificate) return { status: Status.notFound };
    return { body: tlv("53", tlv("70", certificate), tlv("71", hex("00")), tlv("fe")) };
  }

  /** §3.2.1. Without a PIN, it asks whether one is needed. */
  #verify(p1, reference, pin) {
    if (p1 === 0xff) {
      this.reset();
      return Status.ok;
    }
    if (reference !== 0x80) return Status.noSuchPin;
    if (this.triesLeft === 0) return Status.blocked;
    if (pin.length > 0) {
      this.#isVerified = pin.equals(this.#pin);
      this.triesLeft = this.#isVerified ? TRIES : this.triesLeft - 1;
    }
    return this.#isVerified ? Status.ok : Buffer.of(0x63, 0xc0 + this.triesLeft);
  }

  /** §3.2.4: raw RSA. The signature key wants its PIN right before each use. */
  #authenticate(slot, data) {
    const pem = this.#read(`${slot.toString(16)}.key`);
    if (!pem) return { status: Status.badParameters };
    if (!this.#isVerified || (slot === SIGNATURE_SLOT && this.#previousInstruction !== 0x20))
      return { status: Status.notVerified };
    const key = { key: createPrivateKey(pem), padding: constants.RSA_NO_PADDING };
    return { body: tlv("7c", tlv("82", privateDecrypt(key, fieldOf(fieldOf(data, 0x7c), 0x81)))) };
  }
}
