declare module "des.js" {
  interface Cipher {
    update(data: number[]): number[];
  }
  const des: {
    readonly EDE: object;
    readonly CBC: {
      instantiate(cipher: object): {
        create(options: { type: "decrypt"; key: number[]; iv: number[]; padding: boolean }): Cipher;
      };
    };
  };
  export default des;
}

/** The build writes these, so that a bundler finds in code what would otherwise be a file to read. */
declare module "#default-font" {
  export const deflatedBase64: string;
}

declare module "#pkcs11-worker-source" {
  export const source: string;
}
