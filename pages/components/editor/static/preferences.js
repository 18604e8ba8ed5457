/** How this person likes to listen and look. It carries over from one recording to the next. */

/** Each filter's biquad stages, as [type, Hz]. @type {Record<string, [BiquadFilterType, number][]>} */
export const FILTERS = {
  "No filter": [],
  Bell: [
    ["lowpass", 150],
    ["lowpass", 150],
  ],
  Diaphragm: [
    ["highpass", 120],
    ["highpass", 120],
  ],
};

export const preferences = {
  loop: false,
  slow: false,
  filter: "No filter",
  gainDb: 0,
  /** Leads that were switched on or off, by name. @type {Map<string, boolean>} */
  leads: new Map(),
};

export const gain = () => 10 ** (preferences.gainDb / 20);
