// Two cursors across the charts, and the panel that reads them. cursor.py prepares `data`.
function startCursors(data) {
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const byId = (id) => document.getElementById(id);
  const unpack = (text, Kind) => new Kind(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);

  const rowsMs = unpack(data.rowsMs, Float64Array);
  const fromCurrent = unpack(data.fromCurrent, Uint8Array);
  const phasors = unpack(data.phasors, Float32Array);
  const loops = unpack(data.loops, Float32Array);
  const ends = data.samples.map((parts) => parts.map((part) => ({ ...part, values: unpack(part.values, Float32Array) })));
  const charts = (role) => all(".chart").filter((chart) => chart.layout.meta?.roles.includes(role));
  const at = { a: 0, b: 0 };

  // ---- Looking values up. Each gives NaN where nothing is drawn.

  function sampleAt(end, channel, ms) {
    for (const { firstMs, stepMs, values } of ends[end]) {
      const place = (ms - firstMs) / stepMs, last = values.length / 6 - 1;
      if (place < -1e-6 || place > last + 1e-6) continue;
      const row = Math.max(0, Math.floor(place));
      const before = values[6 * row + channel], after = values[6 * Math.min(row + 1, last) + channel];
      return before + (place - row) * (after - before);
    }
    return NaN;
  }

  function rowAt(ms) {
    let nearest = 0;
    rowsMs.forEach((rowMs, row) => { if (Math.abs(rowMs - ms) < Math.abs(rowsMs[nearest] - ms)) nearest = row; });
    return Math.abs(rowsMs[nearest] - ms) < data.cycleMs / 16 ? nearest : NaN;
  }

  function complexAt(table, row, column) {
    const index = row * (table.length / rowsMs.length) + 2 * column;
    return [table[index] ?? NaN, table[index + 1] ?? NaN];
  }

  // ---- The panel

  function fixed(value, places) {
    return Number.isFinite(value) ? (Number(value.toFixed(places)) + 0).toFixed(places) : "–";
  }

  function fill(row, ...texts) {
    texts.forEach((text, column) => { row.cells[column + 1].textContent = text; });
  }

  function showReadings() {
    const row = rowAt(at.a);
    for (const line of all("tr[data-phasor]")) {
      const { phasor, end, channel, unit } = line.dataset;
      const show = (value) => (unit === "kV" ? fixed(value / 1000, 2) : fixed(value, 0));
      const [re, im] = complexAt(phasors, row, Number(phasor)), size = Math.hypot(re, im);
      const instants = ["a", "b"].map((name) => (end ? show(sampleAt(Number(end), Number(channel), at[name])) : ""));
      const angle = Number(show(size)) ? fixed((Math.atan2(im, re) * 180) / Math.PI, 1) : "–";
      fill(line, show(size), angle, ...instants);
    }
    for (const line of all("tr[data-loop]")) {
      fill(line, ...complexAt(loops, row, Number(line.dataset.loop)).map((ohm) => fixed(ohm, 2)));
    }
    all("#arrows g").forEach((group, kind) => {
      const three = [0, 1, 2].map((phase) => complexAt(phasors, row, 3 * kind + phase));
      const longest = Math.max(...three.map((phasor) => Math.hypot(...phasor)));
      all("line", group).forEach((line, phase) => {
        line.setAttribute("x2", (48 * three[phase][0]) / longest || 0);
        line.setAttribute("y2", (-48 * three[phase][1]) / longest || 0);
      });
    });
    byId("reference").textContent = fromCurrent[row] ? "I1, since there is no voltage" : "V1";
    byId("interval").textContent = `${fixed(at.a - at.b, 2)} ms, ${fixed((at.a - at.b) / data.cycleMs, 2)} cycles`;
  }

  // ---- The charts

  // A cursor's line lies over the chart and is no part of it, because Plotly takes long to redraw a waveform.
  function placeLine(chart, name) {
    const sheets = all(".nsewdrag", chart).map((sheet) => sheet.getBBox()); // Plotly lays one over each plot
    const top = Math.min(...sheets.map((box) => box.y)), bottom = Math.max(...sheets.map((box) => box.y + box.height));
    const [first, last] = chart.layout.xaxis.range, share = (at[name] - first) / (last - first);
    const line = chart.querySelector(`.cursor.${name}`);
    line.hidden = share < 0 || share > 1;
    line.style.cssText = `left: ${sheets[0].x + share * sheets[0].width}px; top: ${top}px; height: ${bottom - top}px`;
  }

  function drawCursor(name) {
    for (const chart of charts("time")) placeLine(chart, name);
    for (const chart of charts("plane")) {
      const [xanchor, yanchor] = complexAt(loops, rowAt(at[name]), chart.layout.meta.loop);
      const ring = {
        type: "circle", xsizemode: "pixel", ysizemode: "pixel", x0: -7, x1: 7, y0: -7, y1: 7, xanchor, yanchor,
        name, line: { color: getComputedStyle(byId(`cursor-${name}`).parentNode).color, width: 2 },
      };
      const others = (chart.layout.shapes ?? []).filter((shape) => shape.name !== name);
      Plotly.relayout(chart, { shapes: isNaN(xanchor) ? others : [...others, ring] });
    }
  }

  function move(name, ms, typed = false) {
    if (!Number.isFinite(ms)) return;
    at[name] = Number(ms.toFixed(3));
    if (!typed) byId(`cursor-${name}`).value = at[name];
    drawCursor(name);
    showReadings();
  }

  let view = data.opening.view;
  function zoom(range) {
    view = [...range];
    for (const chart of charts("shared")) {
      if (String(chart.layout.xaxis.range) !== String(view)) Plotly.relayout(chart, { "xaxis.range": [...view] });
    }
  }

  // The waveforms are scaled to what is in view, so that load after a reclosure is not lost beside a fault.
  function show(range) {
    const changes = { "xaxis.range": [...range] };
    ends.flatMap((parts) => [[parts, 0], [parts, 3]]).forEach(([parts, firstChannel], panel) => {
      let peak = 0;
      for (const { firstMs, stepMs, values } of parts) {
        const last = Math.min(values.length / 6 - 1, (range[1] - firstMs) / stepMs);
        for (let row = Math.max(0, Math.ceil((range[0] - firstMs) / stepMs)); row <= last; row++) {
          for (let phase = 0; phase < 3; phase++) peak = Math.max(peak, Math.abs(values[6 * row + firstChannel + phase]));
        }
      }
      if (peak) changes[`yaxis${panel ? panel + 1 : ""}.range`] = [-1.15, 1.15].map((side) => (side * peak) / 1000);
    });
    Plotly.relayout(charts("shared")[0], changes);
    zoom(range);
  }

  function open(shot) {
    show(shot.view);
    move("b", shot.b);
    move("a", shot.a);
  }

  for (const chart of charts("time")) {
    chart.insertAdjacentHTML("beforeend", '<div class="cursor a"><b>A</b></div><div class="cursor b"><b>B</b></div>');
    chart.on("plotly_afterplot", () => ["a", "b"].forEach((name) => placeLine(chart, name)));
    chart.addEventListener("click", (click) => {
      if (!click.target.matches(".nsewdrag")) return;
      const box = click.target.getBoundingClientRect(), [first, last] = chart.layout.xaxis.range;
      move(click.shiftKey ? "b" : "a", first + ((click.clientX - box.left) / box.width) * (last - first));
    });
  }
  for (const chart of charts("plane")) {
    chart.on("plotly_click", ({ points, event }) => move(event.shiftKey ? "b" : "a", points[0].customdata));
  }
  for (const chart of charts("shared")) {
    chart.on("plotly_relayout", (changes) => {
      if (Object.keys(changes).some((key) => key.startsWith("xaxis"))) zoom(chart.layout.xaxis.range);
    });
  }

  for (const name of ["a", "b"]) {
    const input = byId(`cursor-${name}`);
    input.addEventListener("input", () => move(name, input.valueAsNumber, true));
    input.addEventListener("keydown", (key) => {
      const steps = { ArrowUp: 1, ArrowDown: -1 }[key.key];
      if (!steps) return;
      key.preventDefault();
      const { firstMs, stepMs } = ends[0][0];
      move(name, firstMs + (Math.round((at[name] - firstMs) / stepMs) + steps) * stepMs);
    });
  }
  for (const button of all("button[data-shot]")) {
    button.addEventListener("click", () => open(data.shots[button.dataset.shot]));
  }
  byId("whole").addEventListener("click", () => show(data.whole));
  for (const button of all("button[data-ms]")) {
    button.addEventListener("click", (click) => {
      const ms = Number(button.dataset.ms), half = (view[1] - view[0]) / 2;
      if (ms < view[0] || ms > view[1]) show([ms - half, ms + half]);
      move(click.shiftKey ? "b" : "a", ms);
    });
  }
  open(data.opening);
  document.body.classList.add("ready");
}
