// A line must break across an outage, or it would show readings that were never made.

const LONGEST_JOINED_S = 900; // the slowest weather sensors report about this often

/** `rows` are `[time, ...values]`, one for each interval of `width_s` that has any. Gives columns, with nulls in the gaps. */
export function columnsWithGaps(rows, width_s, count) {
  const steps = rows.slice(1).map(([time], index) => time - rows[index][0]).sort((a, b) => a - b);
  const longest_s = Math.max(2.5 * width_s, Math.min(3 * (steps[steps.length >> 1] ?? 0), LONGEST_JOINED_S));
  const broken = rows.flatMap((row, index) => (row[0] - rows[index - 1]?.[0] > longest_s ? [[row[0] - longest_s / 2], row] : [row]));
  return Array.from({ length: count }, (_, column) => broken.map((row) => row[column] ?? null));
}
