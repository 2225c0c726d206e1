import type { OpenDisk } from "./disk.js";

/** For platforms without a file system. */
export const openDisk: OpenDisk = () => undefined;
