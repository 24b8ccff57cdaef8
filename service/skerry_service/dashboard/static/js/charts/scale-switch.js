// The choice between a linear and a logarithmic axis.

import { suitsLog } from "./scale.js";

/** Returns a function that says whether to draw `values` on a log scale: as chosen, or as suits them. */
export function scaleSwitch(element, onChange) {
  let chosen = null;
  element.addEventListener("click", (event) => {
    if (!event.target.value) return;
    chosen = event.target.value;
    onChange();
  });
  return (values) => {
    const scale = chosen ?? (suitsLog(values) ? "log" : "linear");
    for (const button of element.children) button.ariaPressed = String(button.value === scale);
    return scale === "log";
  };
}
