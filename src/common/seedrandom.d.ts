// The package's main file adds six generators that nothing here uses.
declare module "seedrandom/seedrandom.js" {
  import type { PRNG } from "seedrandom";
  export default function seedrandom(seed: string): PRNG;
}
