// Drawing a figure of the library's with Plotly.

import { h } from "./dom.js";
import { _, language } from "./words.js";

let loading;

export function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    const failed = () => ((loading = null), reject(new Error("Plotly")));
    document.head.append(h("script", { src: "/plotly.js", onload: resolve, onerror: failed }));
  });
  return loading;
}

const resizing = new ResizeObserver((entries) => {
  for (const { target, contentRect } of entries)
    if (contentRect.width && target.data && Math.abs(target.drawnAt - contentRect.width) > 1) {
      target.drawnAt = contentRect.width;
      window.Plotly.relayout(target, { width: contentRect.width });
    }
});

// A zoom is kept for as long as `view` stays the same.
export async function draw(element, figure, view) {
  await loadPlotly();
  const { title, ...layout } = figure.layout;
  const dictionary = {
    Zoom: _("Zoom"),
    Pan: _("Pan"),
    "Zoom in": _("Zoom in"),
    "Zoom out": _("Zoom out"),
    Autoscale: _("Show all"),
  };
  const own = figure.config?.locales?.[language] ?? {};
  const config = {
    ...figure.config,
    locale: language,
    locales: { [language]: { ...own, dictionary } },
    responsive: false,
    displaylogo: false,
    showTips: false,
    modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d"]],
  };
  if (element.hadFrames) window.Plotly.purge(element);
  element.hadFrames = Boolean(figure.frames);
  element.drawnAt ??= element.clientWidth || 600; // measuring forces a layout, so later widths come from the observer
  await window.Plotly.react(element, {
    data: figure.data,
    frames: figure.frames,
    layout: { ...layout, width: element.drawnAt, uirevision: view },
    config,
  });
  resizing.observe(element);
}

export function forget(element) {
  resizing.unobserve(element);
  window.Plotly?.purge(element);
}
