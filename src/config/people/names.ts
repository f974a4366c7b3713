/** What the name of a column says about it, as directories and spreadsheets write it. */

const MAIL = "(?:e?mail|courriel|correo(?:electronico)?|epost|sahkoposti|smtp)";
const ADDRESS = "(?:add?ress(?:es?)?|adres|id)";
const OWN = new RegExp(`^(?:primary|main|own|user|member|employee|staff|login)?${ADDRESS}?${MAIL}${ADDRESS}?s?$`);
const ABOUT_MAIL = new RegExp(`${MAIL}|userprincipalname|^upn$`);
const OTHERS = new RegExp(
  "recover|manager|supervis|boss|reportsto|assistant|sponsor|approver|referr|emergency|parent|guardian|delegate|" +
    "secondary|alternat|other|backup|forward|alias|proxy|previous|former|^old|^new|^group|^cc$|by$|byemail|" +
    "note|comment|remark|description|title|displayname|^(?:full|first|last)?name$",
);
const LAPSED = "suspended|disabled|archived|blocked|deleted|deactivated|deprovisioned|inactive|terminated";

/** `Email Address [Required]`, `email_address` and `E-mail address` are one name. */
export function plainName(name: string): string {
  const unmarked = name.slice(0, 200).replace(/[[(](?:required|read only|upload only)[\])]/gi, "");
  return unmarked
    .toLowerCase()
    .normalize("NFD")
    .replace(/[^\p{L}\p{N}]/gu, "");
}

/** It holds the person's own address, beyond doubt. */
export function isOwnAddress(name: string): boolean {
  return OWN.test(plainName(name));
}

/** It names addresses, whosever they are. */
export function isHeading(name: string): boolean {
  return name.length < 60 && ABOUT_MAIL.test(plainName(name));
}

/** Whatever address it holds is not the one that the person signs in with. */
export function isNeverOwn(name: string): boolean {
  return OTHERS.test(plainName(name));
}

export function isSomeoneElses(name: string): boolean {
  return isHeading(name) && isNeverOwn(name) && name.trim().split(/\s+/).length <= 3;
}

const LAPSE_MARKS: [column: RegExp, value: RegExp][] = [
  [/^(?:account|user|member|employee|employment)?(?:status|state)$/, new RegExp(`^(?:${LAPSED}|banned|left)\\b`, "i")],
  [new RegExp(`^(?:is|account)?(?:${LAPSED})$|^blockcredential$`), /^(?:true|yes|y|1|x)$/i],
  [/^(?:is|account)?(?:enabled|active)$/, /^(?:false|no|n|0)$/i],
];

/** For a column that says whether an account is in use, the values that say it is not. */
export function lapseMarkOf(name: string): RegExp | undefined {
  return LAPSE_MARKS.find(([column]) => column.test(plainName(name)))?.[1];
}
