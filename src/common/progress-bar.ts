export interface ProgressBar {
  update(fraction: number, status: string): void;
  stop(): void;
}

/** For platforms without a terminal to draw on. */
export function progressBar(): ProgressBar | undefined {
  return undefined;
}
