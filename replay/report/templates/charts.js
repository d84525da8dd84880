function draw(chart) {
  const spec = JSON.parse(chart.nextElementSibling.textContent);
  Plotly.react(chart, spec.data, spec.layout, { responsive: true, displayModeBar: false });
}
// A fleet has hundreds of charts, so all but the first few wait until they near the screen.
const EAGER_CHARTS = 16;
const nearScreen = new IntersectionObserver((entries) => {
  for (const entry of entries.filter((entry) => entry.isIntersecting)) {
    nearScreen.unobserve(entry.target);
    draw(entry.target);
  }
}, { rootMargin: "800px" });
function drawCharts() {
  document.querySelectorAll(".chart").forEach((chart, index) => {
    if (index < EAGER_CHARTS) draw(chart); else nearScreen.observe(chart);
  });
}
// A printed chart is not laid out again, so it is drawn at the width that the print style gives it.
addEventListener("beforeprint", () => document.querySelectorAll(".chart").forEach((chart) => {
  const spec = JSON.parse(chart.nextElementSibling.textContent);
  Plotly.react(chart, spec.data, { ...spec.layout, width: 330, height: 250, font: { size: 9 } }, { staticPlot: true });
}));
addEventListener("afterprint", drawCharts);
drawCharts();
