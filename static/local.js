// Dates and numbers in the page's language, as `app/core/i18n.py` writes them.

export const { DAY, MONTH, DAY_OF_YEAR, MARK } = {
  en: { DAY: "{YYYY}-{MM}-{DD}", MONTH: "{YYYY}-{MM}", DAY_OF_YEAR: "{MM}-{DD}", MARK: "." },
  mk: { DAY: "{DD}.{MM}.{YYYY}", MONTH: "{MM}.{YYYY}", DAY_OF_YEAR: "{DD}.{MM}", MARK: "," },
}[document.documentElement.lang];

export function inPattern(pattern, isoDay) {
  const [YYYY, MM, DD] = isoDay.split("-");
  return pattern.replace(/\{(\w+)\}/g, (_, part) => ({ YYYY, MM, DD })[part]);
}

export function showNumber(value, decimals) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value.toLocaleString("en", digits).replaceAll(",", "\u202f").replace(".", MARK);
}
