// What depends on the language. Dates and numbers are written as in `app/core/i18n.py`.

export const { DAY, MONTH, DAY_OF_YEAR, MARK } = {
  en: { DAY: "{YYYY}-{MM}-{DD}", MONTH: "{YYYY}-{MM}", DAY_OF_YEAR: "{MM}-{DD}", MARK: "." },
  mk: { DAY: "{DD}.{MM}.{YYYY}", MONTH: "{MM}.{YYYY}", DAY_OF_YEAR: "{DD}.{MM}", MARK: "," },
}[document.documentElement.lang];

export function inPattern(pattern, isoDay) {
  const [YYYY, MM, DD] = isoDay.split("-");
  return pattern.replace(/\{(\w+)\}/g, (_, part) => ({ YYYY, MM, DD })[part]);
}

// The letter of a shortcut. On a Cyrillic layout it is the Latin one in the key's place.
export const letterOf = ({ key, code }) => (/\p{Script=Cyrillic}/u.test(key) ? code.replace("Key", "").toLowerCase() : key);

export function showNumber(value, decimals) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value.toLocaleString("en", digits).replaceAll(",", "\u202f").replace(".", MARK);
}
