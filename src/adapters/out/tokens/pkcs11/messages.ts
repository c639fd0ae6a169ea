// What passes between the application and a driver's process, as JSON. Handles and bytes are hex.

export interface WireAttribute {
  readonly type: number;
  readonly value: number | boolean | string;
}

export interface WireMechanism {
  readonly mechanism: number;
  readonly pss?: { readonly hashAlg: number; readonly mgf: number; readonly saltLen: number } | undefined;
}

export interface WireToken {
  readonly slot: string;
  readonly label: string;
  readonly manufacturer: string;
  readonly model: string;
  readonly serial: string;
  readonly flags: number;
}

/** An empty PIN means the reader's keypad. */
export interface DriverCalls {
  load(driver: string, driverConfig: string | null): void;
  tokens(): WireToken[];
  mechanisms(slot: string): number[];
  initToken(slot: string, label: string, officerPin: string, userPin: string): void;
  openSession(slot: string, writable: boolean): string;
  closeSession(session: string): void;
  login(session: string, pin: string): void;
  logout(session: string): void;
  find(session: string, template: WireAttribute[]): string[];
  read(session: string, object: string, types: number[]): (string | null)[];
  create(session: string, template: WireAttribute[]): string;
  update(session: string, object: string, template: WireAttribute[]): void;
  destroy(session: string, object: string): void;
  generate(
    session: string,
    mechanism: number,
    publicKey: WireAttribute[],
    privateKey: WireAttribute[],
  ): [string, string];
  sign(
    session: string,
    key: string,
    mechanism: WireMechanism,
    data: string,
    contextPin: string | null,
  ): Promise<string>;
}

export interface DriverRequest {
  readonly id: number;
  readonly call: keyof DriverCalls;
  readonly args: unknown[];
}

export interface DriverFault {
  /** The PKCS#11 function, or the step, that failed. */
  readonly step: string;
  /** The return value's name, when the module gave one. */
  readonly rv: string | undefined;
  /** Only for loading, where no secret is involved. */
  readonly detail: string | undefined;
}

export interface DriverReply {
  readonly id: number;
  readonly result?: unknown;
  readonly fault?: DriverFault;
}
