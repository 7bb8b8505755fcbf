// A station's state and charge, as both the map and the panel beside it put them.

import { whole } from "./words.js";

export function stateOf(view) {
  if (!view) return "no word";
  if (view.source !== "off") return view.source;
  if (view.is_dark) return "dark";
  return view.sleep_depth ? "asleep" : "off";
}

export function chargeOf(view) {
  if (view?.capacity_units && view.battery_units !== null) {
    const words = `charge ${whole(view.battery_units)} of ${whole(view.capacity_units)} units`;
    return { words, share: view.battery_units / view.capacity_units };
  }
  if (view && view.soc_percent !== null) return { words: `charge ${whole(view.soc_percent)}%`, share: view.soc_percent / 100 };
  const hasNone = view?.battery_units === 0 || view?.stored_wh === 0;
  return { words: hasNone ? "no battery" : "charge unknown", share: 0 };
}

export const energyOf = (view) => chargeOf(view).words + (view?.conserves ? ", conserving" : "");
