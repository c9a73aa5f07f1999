// Moving, adding and removing samples in the triangle, by mouse, touch and keyboard.
"use strict";

// `state` holds the samples and the selected one. `edited` and `redraw` tell the page what changed.
function playgroundEditing(svg, state, { edited, redraw, say }) {
  const { BURDEN, scaled, sum } = playgroundData();
  const { distance, toPoint, toProfile } = playgroundGeometry();
  const { triangleFrame } = playgroundDrawing();
  const MOST_SAMPLES = 60;
  const REACH = { touch: 22, mouse: 12 }; // pixels from which a sample can be picked up
  const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

  const editable = () => state.settings.data === "triangle";
  const pointOf = (sample) => toPoint(scaled(sample.counts));

  function describe() {
    const shares = scaled(state.samples[state.selected].counts).map((s) => Math.round(100 * s));
    say(`Sample ${state.selected + 1} of ${state.samples.length}: ${shares.join("%, ")}%.`);
  }

  function select(n) {
    state.selected = (n + state.samples.length) % state.samples.length;
    describe();
    redraw();
  }

  const next = (by = 1) => select(state.selected === null ? 0 : state.selected + by);

  function moveTo(point) {
    const sample = state.samples[state.selected];
    sample.counts = scaled(toProfile(point), sum(sample.counts));
    delete sample.origin;
    describe();
    edited();
  }

  function add(point = toPoint([1 / 3, 1 / 3, 1 / 3])) {
    if (state.samples.length >= MOST_SAMPLES)
      return say(`There is room for ${MOST_SAMPLES} samples.`);
    select(state.samples.push({ counts: scaled(toProfile(point), BURDEN), size: 1 }) - 1);
    edited();
  }

  function remove() {
    if (state.selected === null) return say("Select a sample first.");
    if (state.samples.length === 1) return say("The last sample has to stay.");
    state.samples.splice(state.selected, 1);
    select(Math.min(state.selected, state.samples.length - 1));
    edited();
  }

  // Where a pointer is in the triangle's coordinates, and the sample within its reach, if any.
  function locate({ clientX, clientY }, kind) {
    const box = svg.getBoundingClientRect(),
      frame = triangleFrame(box.width);
    const pixel = [clientX - box.left, clientY - box.top];
    const gaps = state.samples.map((sample) => distance(frame.toPixel(pointOf(sample)), pixel));
    const n = gaps.indexOf(Math.min(...gaps));
    const near = gaps[n] <= (REACH[kind] ?? REACH.touch) + Math.sqrt(state.samples[n].size);
    return { point: frame.fromPixel(pixel), nearest: near ? n : null };
  }

  let press = null; // the pointer that is down, where it began, and the sample that it holds

  const handlers = {
    // A finger on a sample drags it. Anywhere else it still scrolls the page.
    touchstart(event) {
      if (locate(event.changedTouches[0], "touch").nearest !== null) event.preventDefault();
    },
    pointerdown(event) {
      if (event.button !== 0 || !event.isPrimary) return;
      svg.focus({ preventScroll: true }); // a size that is being typed belongs to the old selection
      const { point, nearest } = locate(event, event.pointerType);
      press = { id: event.pointerId, point, moved: false };
      svg.setPointerCapture(event.pointerId);
      if (nearest === null) return;
      select(nearest);
      press.held = pointOf(state.samples[nearest]);
    },
    pointermove(event) {
      const { point, nearest } = locate(event, event.pointerType);
      svg.style.cursor = press?.held ? "grabbing" : nearest === null ? "" : "grab";
      if (press?.id !== event.pointerId) return;
      press.moved ||= distance(point, press.point) > 0.008;
      if (press.held && press.moved)
        moveTo(press.held.map((x, i) => x + point[i] - press.point[i]));
    },
    pointerup(event) {
      if (press?.id !== event.pointerId) return;
      const { point, held, moved } = press;
      press = null;
      if (!held && !moved && distance(toPoint(toProfile(point)), point) < 0.02) add(point);
    },
    pointercancel() {
      press = null;
    },
    keydown(event) {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      const arrow = ARROWS[event.key],
        stride = event.shiftKey ? 0.05 : 0.01;
      const nudge = () => {
        if (state.selected === null) return next();
        moveTo(pointOf(state.samples[state.selected]).map((x, i) => x + stride * arrow[i]));
      };
      const keys = { n: next, p: () => next(-1), a: add, delete: remove, backspace: remove };
      const action = arrow ? nudge : keys[event.key.toLowerCase()];
      if (!action) return;
      event.preventDefault();
      action();
    },
  };
  for (const [type, handle] of Object.entries(handlers)) {
    svg.addEventListener(type, (event) => editable() && handle(event), { passive: false });
  }

  return { add, next, remove };
}
