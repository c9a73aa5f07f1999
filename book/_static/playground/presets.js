// The six experiments. `judge` reads a finished run: which choice came true, and what was measured.
// `usual` is the choice that the lesson explains. Neither title nor name may give it away.
// Each name has a target, preset-NAME, in playground.md.
"use strict";

function playgroundPresets() {
  const { BURDEN, DESIGNS, scaled, sum, transposed } = playgroundData();
  const { depth, distance, gap, hull, toPoint } = playgroundGeometry();
  const { number, percent, whole } = playgroundWording();
  const VISIBLE = 0.01; // a difference in shares that can be seen in the triangle
  const PERFECT = 1e-4; // an error that is nothing beside counts of about a hundred

  const points = (share) => `${number(100 * share, 2)} percentage points`;
  const squares = (counts) => sum(counts.map((count) => count ** 2));
  const living = (state) => state.signatures.filter(Boolean);
  const first = (run, ...names) => names.map((name) => run.states(name)[0]);

  const twins = {
    name: "twins",
    title: "The twins",
    settings: {},
    question: `The twins, C-NMF and AE-NMF, start from the same weights and follow quite different
      rules. NMF trains beside them. Where do the three triangles end?`,
    choices: ["All in one place", "The twins together, NMF apart", "In three places"],
    usual: 1,
    judge(run) {
      const fits = first(run, "nmf", "cnmf", "aenmf"),
        [nmf, cnmf, aenmf] = fits.map(living);
      const unfinished = fits.slice(1).some((fit) => fit.ending === "out of steps");
      const [between, beside] = [gap(cnmf, aenmf), gap(cnmf, nmf)];
      return {
        outcome: between > VISIBLE ? 2 : beside > VISIBLE ? 1 : 0,
        finding: `No channel's share differs between the twins' signatures by more than
          ${points(between)}. NMF's differ from theirs by up to ${points(beside)}.
          ${unfinished ? "The step limit ended the run, so the twins' errors need not be equal yet." : ""}`,
      };
    },
    lesson: "The twins meet.",
    reason: `They minimise one loss over one set of weights, so they have the same minima to find.
      Where one stands out, the optimiser sets only the pace and the route, which the faint trails
      show. NMF is another model, with other minima.`,
    next: `Drag the step slider back to about 1,000. How far has each twin come? Adam moves a weight
      by about 0.0001 a step, and the weights start between 0 and 1.`,
  };

  const cone = {
    name: "no-pure-samples",
    title: "No pure samples",
    settings: { purity: 0.6 },
    question: `Now every sample is well mixed: no true signature causes more than 60% of its
      mutations. Where do the twins' corners end?`,
    choices: ["On the stars", "On the rim of the grey hull", "Well inside the hull"],
    usual: 1,
    judge(run) {
      const rim = hull(run.samples.map((sample) => toPoint(scaled(sample))));
      const [nmf, cnmf, aenmf] = first(run, "nmf", "cnmf", "aenmf");
      const depths = (state) => living(state).map((h) => depth(toPoint(h), rim));
      const outside = (all) => `${all.filter((d) => d < -1e-9).length} of ${all.length}`;
      const convex = [cnmf, aenmf].flatMap(depths);
      const miss = gap(living(cnmf), DESIGNS.triangle.truth);
      return {
        outcome: miss < VISIBLE ? 0 : Math.max(...convex) < VISIBLE ? 1 : 2,
        finding: `Corners outside the hull: ${outside(convex)} for the twins, and
          ${outside(depths(nmf))} for NMF. C-NMF misses a true signature by ${points(miss)}.`,
      };
    },
    lesson: "The convex model cannot leave the hull.",
    reason: `Its signatures are weighted averages of the samples. The corners press outwards to take
      in more dots, and the rim stops them. No optimiser can mend that.`,
    next: "Drag one sample onto each star. Are three pure samples enough?",
  };

  const many = {
    name: "six-starts",
    title: "Six starts",
    settings: { purity: 0.7, noise: 0, methods: ["nmf"], starts: 6 },
    question: `The noise is off, so the true signatures fit these samples perfectly. We run NMF from
      six random starts. What does it find?`,
    choices: ["One triangle, six times", "Six, some fitting better", "Six, all fitting perfectly"],
    usual: 2,
    judge(run) {
      const fits = run.states("nmf"),
        worst = Math.max(...fits.map((fit) => fit.loss));
      const spread = Math.max(...fits.flatMap((a) => fits.map((b) => gap(living(a), living(b)))));
      return {
        outcome: spread < VISIBLE ? 0 : worst > PERFECT ? 1 : 2,
        finding: `The worst of the six has an error of ${number(worst)}. Their signatures differ by
          up to ${points(spread)}.`,
      };
    },
    lesson: "NMF has many perfect answers.",
    reason: `Any triangle around the samples rebuilds every one of them exactly. The loss cannot
      tell such triangles apart, so the start decides. A perfect fit does not show that the
      signatures are true.`,
    next: `Tick C-NMF in the table. Only one triangle is both around the samples and inside their
      hull. Is it the true one?`,
  };

  const precision = {
    name: "fewer-digits",
    title: "Coarser rounding",
    settings: { data: "paper", rank: 2, methods: ["aenmf"], float32: true },
    zoom: true,
    question: `This is the paper's example, with each profile drawn as a line across six channels.
      We train AE-NMF twice from one start: with 16 digits (float64), and with 7 (float32, PyTorch's
      default). What changes in float32?`,
    choices: ["It stops sooner, at a worse fit", "It takes longer to stop", "Next to nothing"],
    usual: 0,
    judge(run) {
      const [single, double] = first(run, "aenmf", "aenmf-float64");
      const excess = single.loss / double.loss - 1;
      return {
        outcome: single.steps > double.steps ? 1 : excess > 1e-3 ? 0 : 2,
        finding: `float32 stopped at step ${whole(single.steps)}, with an error
          ${percent(Math.abs(excess))} ${excess > 0 ? "above" : "below"} the one that float64
          reached at step ${whole(double.steps)}.`,
      };
    },
    lesson: "float32 stops early.",
    reason: `Training stops when a step changes the loss by less than 10⁻¹⁰ of it. With seven
      digits, that means two equal losses in a row. Adam's loss jitters, so sooner or later two
      round to the same number by chance, while the trend is still downward.`,
    next: `The error plot has zoomed in: both runs share one curve, and one gives up. Untick the
      zoom. Would you have noticed?`,
  };

  const death = {
    name: "bold-steps",
    title: "Bold steps",
    settings: { methods: ["aenmf"], scheme: "fp-pg", rate: 0.09, starts: 4 },
    question: `Adam is slow, so we raise its step size, the learning rate, from 0.0001 to 0.09. And
      we read a negative weight as zero, not as its absolute value. What becomes of the
      signatures, in four starts?`,
    choices: ["They settle, much sooner", "They jitter for ever", "Some vanish for good"],
    usual: 2,
    judge(run) {
      const fits = run.states("aenmf"),
        counts = run.samples.flat();
      const signatures = fits.flatMap((fit) => fit.signatures);
      const dead = signatures.filter((h) => !h).length;
      const struck = fits.filter((fit) => fit.signatures.includes(null)).length;
      return {
        outcome: dead ? 2 : fits.some((fit) => fit.ending === "out of steps") ? 1 : 0,
        finding: `${dead} of ${signatures.length} signatures died, in ${struck} of the ${fits.length} starts; a
          cross marks where each was last seen. The best error is
          ${number(Math.min(...fits.map((fit) => fit.loss)))}, and predicting no mutations at all
          gives ${number(squares(counts) / counts.length)}.`,
      };
    },
    lesson: "A signature can die.",
    reason: `The start predicts far too many mutations, so all weights rush down, and Adam's running
      average carries them past zero. A weight that is read as zero has no gradient, and no way back.
      Whether all of one signature's encoder or decoder weights cross is a matter of chance.`,
    next: `Set “If negative” to “read as |x|”, so that a weight bounces off zero. Then try “read as 0”
      at a learning rate of 0.001. Is a run without deaths a good run?`,
  };

  const giant = {
    name: "huge-sample",
    title: "One huge sample",
    settings: { purity: 0.6, rank: 1 },
    extra: { counts: scaled([4, 26, 70], BURDEN), size: 30 },
    question: `The large dot is one sample with as many mutations as the other thirty together. We
      allow a single signature. Where does it land?`,
    choices: ["In the middle of the crowd", "Halfway to the huge sample", "On the huge sample"],
    usual: 2,
    judge(run) {
      const huge = run.samples.at(-1),
        crowd = transposed(run.samples.slice(0, -1)).map(sum);
      const ways = first(run, "nmf", "cnmf", "aenmf").map(({ signatures: [h] }) => {
        const [come, left] = [crowd, huge].map((end) => distance(h, scaled(end)));
        return come / (come + left);
      });
      const way = Math.min(...ways);
      return {
        outcome: way < 0.15 ? 0 : way < 0.85 ? 1 : 2,
        finding: `It has ${percent(sum(huge) / run.mutations)} of the mutations, but
          ${percent(squares(huge) / squares(run.samples.flat()))} of the squared counts. Every
          method went at least ${percent(way)} of the way from the crowd to it.`,
      };
    },
    lesson: "One huge sample takes over.",
    reason: `Squared error weighs a sample by the square of its size. The loss is to blame, so no
      model or optimiser helps. Real data have such samples: tumours whose DNA repair has failed.`,
    next: "Drag the huge sample about. Then shrink it: at what size does the signature sit halfway?",
  };

  return [twins, cone, many, precision, death, giant];
}
