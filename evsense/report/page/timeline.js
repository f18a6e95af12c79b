// The event rate and the threshold over the whole recording, one panel above the other.

function timelineChart(id, timeline) {
  const [unit, seconds] = [["h", 3600], ["min", 60], ["s", 1]].find(([, size]) => timeline.duration_s >= 5 * size) ?? ["s", 1];
  const panels = [{ name: "rate", label: "Events/s", values: timeline.rate_hz, colour: COLOURS[1] }];
  if (timeline.threshold) {
    panels.push({ name: "threshold", label: `Threshold (${timeline.threshold_unit})`, values: timeline.threshold, colour: COLOURS[0] });
  }
  figure(id, (svg, width) => {
    let top = 8;
    for (const panel of panels) {
      const box = { left: 58, right: width - 14, top, bottom: top + 130 };
      const most = Math.max(...panel.values.filter((value) => value !== null), 1e-9);
      const { x, y } = axes(
        svg, box,
        { label: panel === panels.at(-1) ? `Time (${unit})` : "", scale: linear(0, timeline.duration_s / seconds) },
        { label: panel.label, scale: linear(0, 1.1 * most) },
      );
      const at = (bin) => x(Math.min(bin * timeline.bin_s, timeline.duration_s) / seconds).toFixed(1);
      for (const bin of timeline.unreliable) {
        add(svg, "rect", { class: "unreliable", x: at(bin), y: box.top, width: at(bin + 1) - at(bin), height: box.bottom - box.top, fill: UNRELIABLE, opacity: 0.6 });
      }
      const steps = panel.values.map((value, bin) => {
        if (value === null) return "";
        const joined = bin > 0 && panel.values[bin - 1] !== null;
        return `${joined ? "L" : "M"}${at(bin)} ${y(value).toFixed(1)}H${at(bin + 1)}`;
      });
      add(svg, "path", { class: panel.name, d: steps.join(""), fill: "none", stroke: panel.colour, "stroke-width": 1.3 });
      top = box.bottom + 30;
    }
    return top + 12;
  });
}
