export function dayOf(time: number | string | null): string {
  return time === null ? "never" : new Date(time).toLocaleDateString("en-GB", { dateStyle: "medium", timeZone: "UTC" });
}
