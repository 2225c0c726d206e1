// The caller's deadline.

// @ts-expect-error: decorator
@external("env", "isExpired")
declare function askHost(): bool;

const WORK_PER_CHECK = 2048;
let expired = false;
let work = 0;

export function startClock(): void {
  expired = false;
  work = WORK_PER_CHECK;
}

/** Counts `amount` vertices as handled, and asks the host only once enough have been. */
export function isExpired(amount: i32 = 1): bool {
  work += amount;
  if (work < WORK_PER_CHECK) return expired;
  work = 0;
  return (expired = expired || askHost());
}
