// Figures and times as people read them. A value that is not known is a dash, never a zero.

export const UNKNOWN = "–";
export const KNOTS_PER_M_S = 3600 / 1852;

const COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split(" ");

export function number(value, decimals = 0) {
  if (value == null) return UNKNOWN;
  const digits = Math.abs(value).toFixed(decimals);
  const sign = value < 0 && Number(digits) !== 0 ? "−" : "";
  return sign + digits.replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, "\u202f"));
}

export const times = (value, factor) => (value == null ? null : value * factor);
export const size = (value) => (value == null ? null : Math.abs(value));
export const cmPerS = (m_s) => number(times(m_s, 100), Math.abs(m_s) < 0.9995 ? 1 : 0);
export const metres = (m) => number(m, Math.abs(m) < 9.995 ? 2 : Math.abs(m) < 99.95 ? 1 : 0);
export const percent = (share) => (share > 0 && share < 0.005 ? "<1" : number(times(share, 100)));
export const degrees = (deg, decimals = 1) => (deg == null ? UNKNOWN : `${number(deg, decimals)}°`);
export const capital = (text) => text[0].toUpperCase() + text.slice(1).replaceAll("_", " ");

/** Such as "14 kn from SW". Empty where it is not known. */
export function wind(state) {
  const { wind_speed_m_s: speed, wind_direction_deg: from } = state ?? {};
  if (speed == null) return "";
  return `${number(speed * KNOTS_PER_M_S)} kn${from == null ? "" : ` from ${COMPASS[Math.round(from / 22.5) % 16]}`}`;
}

/** When a fender reaches its rated energy. At a smaller angle, the next fender takes part of the energy. */
export const atSpeedAndAngle = (speedText, angle_deg) => `at ${speedText}${angle_deg ? ` and ${degrees(angle_deg)} or more` : ""}`;

export function minutes(seconds) {
  if (seconds == null) return UNKNOWN;
  const whole = Math.round(Math.abs(seconds));
  return `${seconds <= -0.5 ? "−" : ""}${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

const siteClock = new Intl.DateTimeFormat("en-GB", {
  timeZone: document.documentElement.dataset.zone,
  timeStyle: "medium",
});

export const seconds = (isoTime) => Date.parse(isoTime) / 1000;

/** The time of day at the site, wherever the browser is. */
export const clock = (unix_s) => siteClock.format(unix_s * 1000);

const siteDayAndTime = new Intl.DateTimeFormat("sv", { timeZone: document.documentElement.dataset.zone, dateStyle: "short", timeStyle: "short" });

/** Such as "2026-04-05 13:55", at the site. */
export const stamp = (unix_ms) => siteDayAndTime.format(unix_ms);

/** The same, as a `datetime-local` field holds it. */
export const fieldTime = (unix_ms) => stamp(unix_ms).replace(" ", "T");

/** The time at the site, after its date unless that is the date of `now_s`. */
export function dayAndTime(unix_s, now_s, { withSeconds = false } = {}) {
  const [day, time] = stamp(unix_s * 1000).split(" ");
  return (stamp(now_s * 1000).startsWith(day) ? "" : `${day} `) + (withSeconds ? clock(unix_s) : time);
}
