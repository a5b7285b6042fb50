// Numbers for people. Proto3 JSON gives 64-bit integers as strings and leaves out zeros.

export const count = (value = 0) => Number(value).toLocaleString("en-US");
export const counted = (value, noun) => `${count(value)} ${noun}${Number(value) === 1 ? "" : "s"}`;
export const percent = (share = 0) => `${Math.round(share * 100)}%`;
export const score = (value = 0) => value.toFixed(3).replace("-", "−");
export const milliseconds = (value = 0) => value.toFixed(value < 1 ? 2 : value < 100 ? 1 : 0);

export function bytes(value = 0) {
  const units = ["B", "kB", "MB", "GB", "TB"];
  const power = Math.min(Math.floor(Math.log10(Math.max(Number(value), 1)) / 3), units.length - 1);
  return `${(Number(value) / 1000 ** power).toFixed(power > 1 ? 1 : 0)} ${units[power]}`;
}
