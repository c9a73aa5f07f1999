// A run at one moment, as SVG. Sizes are in screen pixels, so text stays legible on a phone.
"use strict";

function playgroundDrawing() {
  const { DESIGNS, list, scaled, transposed } = playgroundData();
  const { HEIGHT, hull, toPoint } = playgroundGeometry();
  const { METHODS, number, powerOfTen, whole } = playgroundWording();
  const { MOST_STEPS } = playgroundUpdates();
  const LOWEST_LOSS = 1e-3; // an exact fit would otherwise squash the other curves

  // The twins end in one place, so the square is open and the diamond fits inside it.
  const SHAPES = {
    nmf: '<circle r="4.5"/>',
    cnmf: '<path d="M-6-6H6V6H-6Z" fill="none" stroke-width="2"/>',
    aenmf: '<path d="M0-5L5 0L0 5L-5 0Z"/>',
    "aenmf-float64": '<path d="M0-8L7.5 5H-7.5Z" fill="none" stroke-width="2"/>',
    dead: '<path d="M-5-5L5 5M-5 5L5-5" stroke-width="2.5"/>',
    truth:
      '<path d="M0-9L2.2-3L8.6-2.8L3.6 1.2L5.3 7.3L0 3.8L-5.3 7.3L-3.6 1.2L-8.6-2.8L-2.2-3Z"/>',
  };

  const pair = ([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`;
  const each = (items, draw) => items.map(draw).join("");
  const line = (kind, points) =>
    `<polyline class="${kind}" points="${points.map(pair).join(" ")}"/>`;
  const area = (kind, points) =>
    `<polygon class="${kind}" points="${points.map(pair).join(" ")}"/>`;
  const mark = (shape, at) =>
    `<g class="symbol ${shape}" transform="translate(${pair(at)})">${SHAPES[shape]}</g>`;
  const text = (words, at, anchor = "middle", turn = 0) =>
    `<text transform="translate(${pair(at)}) rotate(${turn})" text-anchor="${anchor}">${words}</text>`;

  function inStyleOf(name, drawn) {
    const { colour, dashes } = METHODS[name];
    return `<g data-method="${name}" style="color:${colour}" stroke-dasharray="${dashes}">${drawn}</g>`;
  }

  function fill(svg, width, height, drawn) {
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    svg.innerHTML = drawn;
  }

  const key = (name) =>
    inStyleOf(
      name,
      line("fit", [
        [0, 9],
        [34, 9],
      ]) + mark(name, [17, 9]),
    );

  // The pixels of a picture of this width, from and to the triangle's own coordinates.
  function triangleFrame(width) {
    const margin = 14,
      side = width - 2 * margin,
      base = 26 + side * HEIGHT;
    return {
      height: base + 26,
      toPixel: ([x, y]) => [margin + x * side, base - y * side],
      fromPixel: ([x, y]) => [(x - margin) / side, (base - y) / side],
    };
  }

  function triangle(svg, width, { run, moment, samples, selected }) {
    const { height, toPixel } = triangleFrame(width);
    const place = (counts) => toPixel(toPoint(scaled(counts)));
    const corners = [
        [1, 0, 0],
        [0, 1, 0],
        [0, 0, 1],
      ].map(place),
      spots = run.samples.map(place);
    const dot = (kind, n, extra) => {
      const growth = samples[n].size ** 0.45; // a large dot is paler, so that signatures show on it
      return `<circle class="${kind}" r="${3 * growth + extra}" fill-opacity="${0.2 + 0.6 / growth}"
        transform="translate(${pair(spots[n])})"/>`;
    };
    const alone = new Set(run.tracks.map((track) => track.name)).size === run.tracks.length;
    const fitted = ({ name, states }) => {
      const now = states[moment].signatures,
        past = states.slice(0, moment + 1);
      const trails = now.map((_, k) =>
        past
          .map((s) => s.signatures[k])
          .filter(Boolean)
          .map(place),
      );
      const outline = hull(now.filter(Boolean).map(place));
      return inStyleOf(
        name,
        (alone ? each(trails, (trail) => line("trail", trail)) : "") +
          (outline.length > 2 ? area : line)(alone ? "fit" : "fit thin", outline) +
          each(trails, (trail, k) => mark(now[k] ? name : "dead", trail.at(-1))),
      );
    };
    fill(
      svg,
      width,
      height,
      [
        area("frame", corners),
        text("channel 1", [2, height - 8], "start"),
        text("channel 2", [width - 2, height - 8], "end"),
        text("channel 3", [width / 2, 16]),
        area("hull", hull(spots)),
        each(DESIGNS.triangle.truth, (h) => mark("truth", place(h))),
        each(spots, (_, n) => dot("sample", n, 0)),
        each(run.tracks, fitted),
        selected === null ? "" : dot("selected", selected, 6),
      ].join(""),
    );
  }

  // Ticks are pairs of a value and its label. `draw` gets the map from values to pixels.
  function chart(svg, width, height, x, y, draw) {
    const [left, right, top, bottom] = [52, width - 16, 12, height - 38];
    const along = ({ from, to }, value) => (value - from) / (to - from);
    const place = (a, b) => [
      left + along(x, a) * (right - left),
      bottom - along(y, b) * (bottom - top),
    ];
    const within = (axis) => axis.ticks.filter(([value]) => value >= axis.from && value <= axis.to);
    const box = [left - 9, top - 9, right - left + 18, bottom - top + 9];
    fill(
      svg,
      width,
      height,
      [
        each(within(y), ([value, label]) => {
          const level = place(x.from, value)[1];
          return (
            line("grid", [
              [left, level],
              [right, level],
            ]) + text(label, [left - 6, level + 4], "end")
          );
        }),
        each(within(x), ([value, label]) => text(label, [place(value, y.from)[0], bottom + 16])),
        line("frame", [
          [left, top],
          [left, bottom],
          [right, bottom],
        ]),
        text(x.label, [(left + right) / 2, height - 5]),
        text(y.label, [12, (top + bottom) / 2], "middle", -90),
        // A nested picture clips what leaves the axes.
        `<svg x="${box[0]}" y="${box[1]}" width="${box[2]}" height="${box[3]}" viewBox="${box.join(" ")}">`,
        draw(place),
        "</svg>",
      ].join(""),
    );
  }

  // Six channels do not fit in a plane, so each profile is a line across them.
  function profiles(svg, width, { run, moment }) {
    const samples = run.samples.map((counts) => scaled(counts));
    const found = run.tracks.flatMap(({ states }) => states[moment].signatures.filter(Boolean));
    const highest = Math.max(0.5, ...samples.flat(), ...found.flat());
    const x = { label: "channel", from: -0.3, to: 5.3, ticks: list(6, (m) => [m, m + 1]) };
    const y = { label: "share of mutations", from: -0.03, to: highest };
    y.ticks = list(11, (i) => [i / 10, `${10 * i}%`]);
    chart(svg, width, triangleFrame(width).height, x, y, (place) => {
      const across = (profile) => profile.map((share, m) => place(m, share));
      const rim = (pick) => across(transposed(samples).map((shares) => pick(...shares)));
      const marked = (shape, kind) => (h) =>
        line(kind, across(h)) + each(across(h), (at) => mark(shape, at));
      return [
        area("hull", [...rim(Math.max), ...rim(Math.min).reverse()]),
        each(samples, (sample) => line("sample", across(sample))),
        each(DESIGNS.paper.truth, marked("truth", "truth")),
        each(run.tracks, ({ name, states }) =>
          inStyleOf(name, each(states[moment].signatures.filter(Boolean), marked(name, "fit"))),
        ),
      ].join("");
    });
  }

  // Both axes are logarithmic, and step 0 is drawn just left of step 1.
  const logStep = (steps) => Math.log10(Math.max(steps, 0.6));
  const logLoss = (loss) => Math.log10(Math.max(loss, 1e-30));

  function wholeAxes(run) {
    const losses = run.tracks.flatMap(({ states }) => states.map((state) => logLoss(state.loss)));
    const to = Math.max(...losses) + 0.3;
    const from = Math.min(Math.max(Math.min(...losses) - 0.6, logLoss(LOWEST_LOSS)), to - 4);
    const powers = list(20, (i) => i - 4).filter((power) => to - from < 6 || power % 2 === 0);
    const stepTicks = ["1", "10", "100", "1k", "10k", "100k"].map((label, i) => [i, label]);
    return [
      { from: logStep(0), to: logStep(MOST_STEPS), ticks: stepTicks },
      { from, to, ticks: powers.map((power) => [power, powerOfTen(power)]) },
    ];
  }

  // The last stretch of the run, around the errors that are too close to tell apart otherwise.
  function zoomedAxes(run, moment) {
    const now = run.tracks.map(({ states }) => states[moment]);
    const shown = now.map((state) => state.loss).filter((loss) => loss > LOWEST_LOSS);
    if (!shown.length) return wholeAxes(run);
    const [low, high] = [Math.min(...shown), Math.max(...shown)];
    const last = logStep(Math.max(10, ...now.map((state) => state.steps)));
    const pad = Math.max(logLoss(high / low), 0.004);
    const y = {
      from: logLoss(low) - Math.min(pad / 2, 0.3),
      to: logLoss(high) + Math.min(2 * pad, 1),
    };
    y.ticks = list(4, (i) => y.from + ((i + 0.5) / 4) * (y.to - y.from))
      .map((value) => Number((10 ** value).toPrecision(3)))
      .map((loss) => [logLoss(loss), loss < 1e4 ? number(loss) : loss.toExponential(0)]);
    const steps = list(6, (i) => [1, 2, 5].map((digit) => digit * 10 ** i)).flat();
    const ticks = steps.map((step) => [
      logStep(step),
      step < 1000 ? step : `${whole(step / 1000)}k`,
    ]);
    return [{ from: last - 1, to: last, ticks }, y];
  }

  function errors(svg, width, { run, moment, zoom }) {
    const [x, y] = zoom ? zoomedAxes(run, moment) : wholeAxes(run);
    [x.label, y.label] = ["step", "mean squared error"];
    chart(svg, width, 180, x, y, (place) =>
      each(run.tracks, ({ name, states }) => {
        const curve = states
          .slice(0, moment + 1)
          .map((s) => place(logStep(s.steps), logLoss(s.loss)));
        return inStyleOf(name, line("fit", curve) + mark(name, curve.at(-1)));
      }),
    );
  }

  return { errors, key, profiles, triangle, triangleFrame };
}
