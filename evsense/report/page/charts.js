// Quality against a cost, and energy by part.

// F1 crowds under 100%, so its axis is logarithmic in what is missing from 100.
function qualityAxis(quality, values) {
  if (!quality.percent) {
    return { label: quality.label, scale: linear(0, 1.05 * Math.max(...values, 1e-9)), format: short };
  }
  const missing = values.map((value) => 100 - value);
  const imperfect = missing.filter((value) => value > 0);
  const least = imperfect.length ? Math.min(...imperfect) : 0.1;
  const floor = missing.includes(0) ? least / 3 : least; // where 100% is drawn
  const scale = logarithmic([floor, ...imperfect, imperfect.length ? 2 * floor : 1.1]);
  return {
    label: quality.label,
    format: (value) => String(Number(value.toFixed(4))),
    scale: {
      at: (value) => 1 - scale.at(Math.max(100 - value, floor)),
      ticks: (count) => [
        ...scale.ticks(count).filter((tick) => tick <= 100 && (floor === least || tick > 1.5 * floor)).map((tick) => 100 - tick),
        ...(floor === least ? [] : [100]),
      ],
    },
  };
}

// Points are {series, x, rate, quality, title, front, chosen}.
function qualityChart(id, quality, points, horizontal) {
  points = points.filter((point) => point.x > 0 && point.quality !== null);
  if (!points.length) return;
  const samplers = quality.series.filter((series) => series !== quality.baseline);
  const colour = ({ series }) => (series === quality.baseline ? INK : COLOURS[samplers.indexOf(series) % COLOURS.length]);
  const marksFront = points.some((point) => point.front);
  figure(id, (svg, width) => {
    const entries = quality.series.map((series) => ({ label: series, colour: colour({ series }) }));
    if (marksFront) entries.push({ label: "off the Pareto front", colour: SOFT, hollow: true });
    const top = legend(svg, entries, 58, width);
    const box = { left: 58, right: width - 14, top, bottom: top + 270 };
    const limits = quality.limit === null ? [] : [quality.limit];
    const { x, y } = axes(
      svg, box,
      { ...horizontal, scale: logarithmic(points.map((point) => point.x)) },
      qualityAxis(quality, [...points.map((point) => point.quality), ...limits]),
    );
    for (const limit of limits) {
      add(svg, "path", { d: `M${box.left} ${y(limit)}H${box.right}`, stroke: SOFT, "stroke-dasharray": "5 4" });
      add(svg, "text", { x: box.right, y: y(limit) + 14, "text-anchor": "end", fill: SOFT }, "required");
    }
    for (const name of new Set(points.map((point) => point.series))) {
      const line = points.filter((point) => point.series === name).sort((a, b) => a.rate - b.rate);
      const d = "M" + line.map((point) => `${x(point.x)} ${y(point.quality)}`).join("L");
      add(svg, "path", { d, fill: "none", stroke: colour(line[0]), opacity: 0.4 });
    }
    for (const point of points) {
      const centre = { cx: x(point.x), cy: y(point.quality) };
      const fill = marksFront && !point.front ? "#fff" : colour(point);
      add(add(svg, "circle", { ...centre, r: 3.5, fill, stroke: colour(point), "stroke-width": 1.3 }), "title", {}, point.title);
      if (point.chosen) add(svg, "circle", { ...centre, r: 9, fill: "none", stroke: INK, "stroke-width": 1.5 });
    }
    return box.bottom + 42;
  });
}

// Bars are {label, parts: {name: watts}}.
function energyChart(id, bars) {
  const names = [...new Set(bars.flatMap((bar) => Object.keys(bar.parts).filter((name) => bar.parts[name] > 0)))];
  const colour = (name) => COLOURS[names.indexOf(name) % COLOURS.length];
  const total = (bar) => Object.values(bar.parts).reduce((sum, watts) => sum + watts, 0);
  const most = Math.max(...bars.map(total));
  figure(id, (svg, width) => {
    let y = legend(svg, names.map((name) => ({ label: name, colour: colour(name) })), 0, width) + 14;
    for (const bar of bars) {
      add(svg, "text", { x: 0, y, fill: INK, "font-size": 13 }, `${bar.label}: ${withPrefix(total(bar), "W")}`);
      let x = 0;
      for (const name of names) {
        const watts = bar.parts[name] ?? 0, length = (watts / most) * width;
        const part = add(svg, "rect", { x, y: y + 6, width: length, height: 28, fill: colour(name), stroke: "#fff", "stroke-width": 0.5 });
        add(part, "title", {}, `${name}: ${withPrefix(watts, "W")}`);
        x += length;
      }
      y += 58;
    }
    return y - 18;
  });
}
