export const SLOT_TYPES = ["token", "hsm", "cloud_hsm", "soft_hsm", "software", "memory", "remote"] as const;

/** Whether this process holds the key itself. */
export const isSoftwareSlot = (type: string | undefined): boolean => type === "software" || type === "memory";
