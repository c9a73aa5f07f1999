// The mixer: one slider for each signature, to be set so that their sum matches a tumour.
// Each div.mixer holds its data as JSON: channels, colours, signatures, tumour and answer.
"use strict";

(() => {
  const CLOSE = 0.05; // a close match may miss by this share of the tumour more than the answer does
  const HEADROOM = 1.15; // above the tallest bar, so that too much of a signature shows

  const sum = (values) => values.reduce((a, b) => a + b, 0);
  const whole = (x) => Math.round(x).toLocaleString("en-GB");
  const percent = (share) => `${whole(100 * share)}%`;

  function filled(node, attributes, children) {
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.append(...children); // strings become text, never markup
    return node;
  }
  const html = (tag, attributes, ...children) =>
    filled(document.createElement(tag), attributes, children);
  const svg = (tag, attributes, ...children) =>
    filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

  // The arithmetic

  const mixture = ({ tumour, signatures }, amounts) =>
    tumour.map((_, m) => sum(signatures.map(({ values }, k) => amounts[k] * values[m])));

  // Both as shares of the tumour's mutations.
  function misfit(data, amounts) {
    const gaps = mixture(data, amounts).map((count, m) => data.tumour[m] - count);
    const share = (sign) =>
      sum(gaps.map((gap) => Math.max(sign * gap, 0))) / (sum(data.tumour) || 1);
    return { unexplained: share(1), surplus: share(-1) };
  }

  // Every slider has the same round range, which tells nothing of the answer.
  function sliderRange({ tumour, answer }) {
    const most = Math.max(sum(tumour), ...answer, 1);
    const power = 10 ** Math.max(Math.floor(Math.log10(most / 80)), 0);
    const step = [5, 2].map((digit) => digit * power).find((size) => size <= most / 80) ?? power;
    return { min: 0, max: Math.ceil(most / step) * step, step };
  }

  function verdict(data, amounts, revealed) {
    const [yours, truth] = [misfit(data, amounts), misfit(data, data.answer)];
    const left = percent(yours.unexplained);
    if (revealed) {
      const chance = yours.unexplained >= 0.005 ? ` Chance leaves ${left} unexplained.` : "";
      return { close: false, words: `This is the true mix.${chance}` };
    }
    if (yours.unexplained + yours.surplus <= truth.unexplained + truth.surplus + CLOSE) {
      const best = `the true mix leaves ${percent(truth.unexplained)}`;
      return { close: true, words: `A close match! ${left} is unexplained, and ${best}.` };
    }
    const surplus =
      yours.surplus >= 0.02 ? `, and your mix overshoots by ${percent(yours.surplus)}` : "";
    return { close: false, words: `${left} of the mutations are still unexplained${surplus}.` };
  }

  // The pictures. A channel is one unit wide, and the full height is one unit.

  const canvas = (width, attributes, ...children) =>
    svg("svg", { viewBox: `0 0 ${width} 1`, preserveAspectRatio: "none", ...attributes }, ...children);

  function bars(kind, colours, heights = []) {
    const rects = colours.map((fill, m) => svg("rect", { x: m + 0.08, width: 0.84, fill }));
    return setHeights(svg("g", { class: kind }, ...rects), heights);
  }

  function setHeights(group, heights) {
    heights.forEach((height, m) => filled(group.children[m], { y: 1 - height, height }, []));
    return group;
  }

  function thumbnail(colours, values) {
    const tallest = Math.max(...values) || 1;
    const heights = values.map((value) => value / tallest);
    return canvas(colours.length, { "aria-hidden": true }, bars("mixer-signature", colours, heights));
  }

  // Neighbouring channels with one substitution, as C>A in A[C>A]A, share a label.
  function substitutionLabels({ channels, colours }) {
    const runs = [];
    channels.forEach((channel, m) => {
      const name = /\[(.+)\]/.exec(channel)?.[1] ?? "";
      if (runs.at(-1)?.name !== name) runs.push({ name, colour: colours[m], length: 0 });
      runs.at(-1).length++;
    });
    const labels = runs.map(({ name, colour, length }) => {
      const label = html("span", {}, name);
      Object.assign(label.style, { flexGrow: length, borderColor: colour });
      return label;
    });
    return html("div", { class: "mixer-labels", "aria-hidden": true }, ...labels);
  }

  function tallestChannels(channels, values) {
    const order = channels.map((_, m) => m).sort((a, b) => values[b] - values[a]);
    return order.slice(0, 3).map((m) => channels[m]).join(", ");
  }

  function chart(data) {
    const { channels, colours, tumour } = data;
    const tallest = Math.max(...tumour, 1);
    const heights = (counts) => counts.map((count) => Math.min(count / (HEADROOM * tallest), 1));
    const skyline = `M0 1${heights(tumour).map((h, m) => `V${1 - h}H${m + 1}`).join("")}V1`;
    const mix = bars("mixer-mix", colours);
    const description = `Bar chart of a tumour's ${whole(sum(tumour))} mutations in ${channels.length}
      kinds, with your mix over it. The commonest are ${tallestChannels(channels, tumour)}.`;
    const tick = html("span", { class: "mixer-tick" }, whole(tallest));
    tick.style.bottom = `${100 / HEADROOM}%`;
    const node = html(
      "div",
      { class: "mixer-chart" },
      html(
        "div",
        { class: "mixer-axis", "aria-hidden": true },
        tick,
        html("span", { class: "mixer-unit" }, "mutations"),
        html("span", { class: "mixer-tick" }, "0"),
      ),
      canvas(
        channels.length,
        { role: "img", "aria-label": description },
        bars("mixer-tumour", colours, heights(tumour)),
        mix,
        svg("path", { class: "mixer-halo", d: skyline }),
        svg("path", { class: "mixer-skyline", d: skyline }),
      ),
      substitutionLabels(data),
    );
    return { node, show: (counts) => setHeights(mix, heights(counts)) };
  }

  function legend({ colours }) {
    const stripes = [...new Set(colours)].map(
      (colour, i, all) => `${colour} ${(100 * i) / all.length}% ${(100 * (i + 1)) / all.length}%`,
    );
    const mix = html("span", { class: "mixer-key-mix" }, "your mix");
    mix.style.setProperty("--bars", `linear-gradient(to right, ${stripes})`);
    return html(
      "div",
      { class: "mixer-legend", "aria-hidden": true },
      html("span", { class: "mixer-key-tumour" }, "the tumour"),
      mix,
    );
  }

  // The controls

  function slider({ channels, colours }, { name, values }, range, onInput) {
    const input = html("input", {
      type: "range",
      ...range,
      "aria-label": `Mutations from ${name}`,
      "aria-description": `Its commonest kinds are ${tallestChannels(channels, values)}.`,
    });
    input.addEventListener("input", () => onInput(input.valueAsNumber));
    const count = html("span", { class: "mixer-count", "aria-hidden": true });
    const title = html("span", { class: "mixer-name", title: name }, name);
    return {
      node: html("label", { class: "mixer-slider" }, thumbnail(colours, values), title, count, input),
      show(amount) {
        input.value = amount;
        input.setAttribute("aria-valuetext", `${whole(amount)} mutations`);
        count.textContent = whole(amount);
      },
    };
  }

  function mount(root) {
    const data = JSON.parse(root.querySelector("script").textContent);
    const range = sliderRange(data);
    // A little of each, so that there is a mix to see before anything is touched.
    const little = Math.round(range.max / (4 * data.signatures.length) / range.step) * range.step;
    const opening = () => data.signatures.map(() => little);
    // Kept apart from the sliders, because the answer may lie between their steps.
    let amounts = opening();
    let revealed = false;

    const picture = chart(data);
    const status = html("p", { role: "status" });
    const button = html("button", { type: "button" });
    const sliders = data.signatures.map((signature, k) =>
      slider(data, signature, range, (amount) => {
        amounts[k] = amount;
        revealed = false;
        show();
      }),
    );
    button.addEventListener("click", () => {
      revealed = !revealed;
      amounts = revealed ? [...data.answer] : opening();
      show();
    });

    function show() {
      const { close, words } = verdict(data, amounts, revealed);
      picture.show(mixture(data, amounts));
      sliders.forEach((control, k) => control.show(amounts[k]));
      root.classList.toggle("mixer-close", close);
      if (status.textContent !== words) status.textContent = words; // or it is read out again
      button.textContent = revealed ? "Try again" : "Show the answer";
    }

    show();
    filled(root, { role: "group", "aria-label": "Mix the signatures to match the tumour" }, [
      legend(data),
      picture.node,
      html("div", { class: "mixer-sliders" }, ...sliders.map(({ node }) => node)),
      html("div", { class: "mixer-outcome" }, status, button),
    ]);
  }

  // A page with two mixers loads this script twice.
  document.querySelectorAll(".mixer:not([role])").forEach(mount);
})();
