// What a count of rows does and does not show, by the exact binomial distribution.

/** The chance of being misled that "95% sure" allows. */
export const DOUBT = 0.05;

/** The chance of at most `count` events in `trials`, where each has the chance `rate`. */
function chanceOfAtMost(count: number, trials: number, rate: number): number {
  if (count >= trials) return 1;
  // In logarithms, since the first terms underflow with many trials.
  let logTerm = trials * Math.log1p(-rate);
  let sum = 0;
  for (let events = 0; events <= count; events++) {
    sum += Math.exp(logTerm);
    logTerm += Math.log(((trials - events) / (events + 1)) * (rate / (1 - rate)));
  }
  return Math.min(sum, 1);
}

/** The true rate is below this with 95% confidence: Clopper and Pearson's one-sided bound. */
export function rateAtMost(count: number, trials: number): number {
  let [low, high] = [0, 1];
  while (high - low > 1e-9) {
    const rate = (low + high) / 2;
    if (chanceOfAtMost(count, trials, rate) > DOUBT) low = rate;
    else high = rate;
  }
  return high;
}

/** How many trials without an event it takes to be 95% sure that the true rate is below `rate`. */
export function trialsNeeded(rate: number): number {
  return Math.ceil(Math.log(DOUBT) / Math.log1p(-rate));
}

/** The two-sided sign test: the chance of so uneven a split, if each way were as likely. */
export function signTest(one: number, other: number): number {
  return Math.min(2 * chanceOfAtMost(Math.min(one, other), one + other, 0.5), 1);
}
