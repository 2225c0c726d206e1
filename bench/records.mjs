// The targets that compare a search with the peers' longer runs, and with the best known costs.
import { bestPeerCost, gapToPeers, ownCost, verdict, verdictOnEach } from "./targets.mjs";

/** @typedef {import("./targets.mjs").Row} Row */

const SOONER = { seconds: 1, peerSeconds: 10, bits: 0.1, share: 14 / 18 };
const EQUAL_TIME_BITS = 0.05;
const NEAR_RECORD = { seconds: 10, bits: 0.15 };
const RECORD = { seconds: 60, bits: 0.02, betterBits: 0.05, betterOn: 5 };

/** Its results vary by many bits from run to run. */
export const isErratic = (/** @type {Row} */ row) => row.problem.name.startsWith("nqueens");

/** @param {Row} row */
export function gapToRecord(row) {
  const cost = ownCost(row);
  return cost === undefined || row.bestKnown === undefined ? undefined : cost - row.bestKnown;
}

/**
 * @param {string} target
 * @param {(number | undefined)[]} gaps
 * @param {number} limit
 * @param {number} fewest
 */
export function countVerdict(target, gaps, limit, fewest) {
  const measured = gaps.filter((gap) => gap !== undefined);
  return verdict(
    target,
    measured.length > 0 ? measured.filter((gap) => gap <= limit).length : undefined,
    (count) => count >= fewest,
    (count) => `${count} of ${measured.length}`,
  );
}

/**
 * @param {Row[]} rows
 * @param {Row[]} allRows
 */
function soonerVerdict(rows, allRows) {
  const { peerSeconds, bits, share } = SOONER;
  const gaps = rows.map((row) => {
    const later = allRows.find((it) => it.problem === row.problem && it.seconds === peerSeconds);
    const [own, peer] = [ownCost(row), later && bestPeerCost(later)];
    return own === undefined || peer === undefined ? undefined : own - peer;
  });
  const fewest = Math.round(share * rows.length);
  const target = `Within ${bits} bit of the best peer at ${peerSeconds} s, on ${fewest} networks`;
  return countVerdict(target, gaps, bits, fewest);
}

/**
 * @param {Row[]} rows All at one budget.
 * @param {Row[]} allRows At every budget.
 */
export function recordVerdicts(rows, allRows) {
  const [{ seconds }] = rows;
  const level = `At most ${EQUAL_TIME_BITS} bit above the best peer on each network`;
  const verdicts = [verdictOnEach(level, rows, gapToPeers, EQUAL_TIME_BITS)];
  if (seconds === SOONER.seconds) verdicts.push(soonerVerdict(rows, allRows));
  if (seconds === NEAR_RECORD.seconds) {
    const target = `Within ${NEAR_RECORD.bits} bit of the best known on each, nqueens aside`;
    const steady = rows.filter((row) => !isErratic(row));
    verdicts.push(verdictOnEach(target, steady, gapToRecord, NEAR_RECORD.bits));
  }
  if (seconds === RECORD.seconds) {
    const { bits, betterBits, betterOn } = RECORD;
    const better = `${betterBits} bit below the best known on ${betterOn} networks`;
    verdicts.push(
      verdictOnEach(`Within ${bits} bit of the best known on each`, rows, gapToRecord, bits),
      countVerdict(better, rows.map(gapToRecord), -betterBits, betterOn),
    );
  }
  return verdicts;
}
