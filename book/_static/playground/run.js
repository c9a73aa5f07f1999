// A run: several fits of the same samples on one clock, recorded so that it can be rewound.
"use strict";

function playgroundRun() {
  const { Fit, MOST_STEPS } = playgroundUpdates();
  const { list, scaled, simulate, start, sum, transposed } = playgroundData();
  const DEAD_SHARE = 1e-14; // of the mutations, as in the library
  const STEPS_BETWEEN_PAUSES = 50;

  // NMF needs tens of steps and Adam tens of thousands, so each moment is 3% later than the last.
  const MOMENTS = [0];
  while (MOMENTS.at(-1) < MOST_STEPS) {
    MOMENTS.push(Math.min(Math.floor(MOMENTS.at(-1) * 1.03) + 1, MOST_STEPS));
  }

  const DEFAULTS = {
    data: "triangle",
    purity: 0.9,
    noise: 1,
    seed: 0,
    rank: 3,
    methods: ["nmf", "cnmf", "aenmf"],
    firstStart: 0,
    starts: 1,
    rate: 1e-4,
    scheme: "fp-abs",
    float32: false,
  };

  // `size` multiplies a sample's counts. `origin` is its place in the simulation, until it is moved.
  const freshSamples = (settings) =>
    simulate(settings).map((counts, origin) => ({ counts, size: 1, origin }));

  class Run {
    recorded = 0; // the last moment that every fit has reached

    constructor(settings, samples) {
      const { data, methods, seed, rank, starts, firstStart, float32 } = settings;
      this.data = data;
      this.samples = samples.map(({ counts, size }) => counts.map((count) => count * size));
      this.mutations = sum(this.samples.flat());
      const V = transposed(this.samples);
      const entrants = methods.map((method) => [method, method, settings]);
      if (float32 && methods.includes("aenmf")) {
        entrants.splice(-1, 0, ["aenmf-float64", "aenmf", { ...settings, float32: false }]);
      }
      this.tracks = entrants.flatMap(([name, method, options]) =>
        list(starts, (i) => {
          const fit = new Fit(method, V, start(this.samples, rank, seed, firstStart + i), options);
          return { name, fit, states: [this.stateOf(fit)] };
        }),
      );
    }

    // The living signatures, scaled to sum to one; a dead one is null.
    stateOf({ steps, loss, ending, signatures, exposures }) {
      const lives = (h, k) => sum(h) * sum(exposures[k]) > DEAD_SHARE * this.mutations;
      const profiles = signatures.map((h, k) => (lives(h, k) ? scaled(h) : null));
      return { steps, loss, ending, signatures: profiles };
    }

    get finished() {
      return this.tracks.every(({ states }) => states[this.recorded].ending);
    }

    // Trains until `moment` is recorded, or until the deadline, so that the page never freezes.
    advanceTo(moment, deadline = Infinity) {
      while (this.recorded < moment && !this.finished) {
        const goal = MOMENTS[this.recorded + 1];
        for (const { fit } of this.tracks) {
          while (fit.steps < goal && !fit.ending) {
            if (performance.now() > deadline) return this;
            fit.advanceTo(Math.min(goal, fit.steps + STEPS_BETWEEN_PAUSES));
          }
        }
        for (const { fit, states } of this.tracks) states.push(this.stateOf(fit));
        this.recorded++;
      }
      return this;
    }

    stepsAt(moment) {
      return Math.max(...this.tracks.map(({ states }) => states[moment].steps));
    }

    // One method's state at a moment, from each start.
    states(name, moment = this.recorded) {
      return this.tracks
        .filter((track) => track.name === name)
        .map((track) => track.states[moment]);
    }
  }

  return { DEFAULTS, MOMENTS, Run, freshSamples };
}
