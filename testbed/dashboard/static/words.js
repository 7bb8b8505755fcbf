// Numbers, as the page writes them.

export const whole = (number) => number.toLocaleString("en", { maximumFractionDigits: 0 });

export const fixed = (number, digits) =>
  number.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });

export function short(number) {
  if (number && Math.abs(number) < 0.001) return number.toExponential(0);
  return number.toLocaleString("en", { maximumSignificantDigits: 3 });
}

export const percent = (share, digits) => `${fixed(100 * share, digits)}%`;

export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

export function range(numbers) {
  const [least, most] = [Math.min(...numbers), Math.max(...numbers)];
  return least === most ? String(least) : `${least} to ${most}`;
}

// A site's clock counts local seconds, so it is read as UTC whatever the browser's time zone.
export const timestamp = (clockS) => new Date(1000 * clockS).toISOString().slice(0, 19).replace("T", " ");

export const localTime = (clockS) => new Date(1000 * clockS).toLocaleString("en", {
  timeZone: "UTC", month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", hourCycle: "h23",
});
