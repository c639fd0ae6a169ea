export const warnOnConsole = (message: string): void => console.warn(`sealwright: ${message}`);
