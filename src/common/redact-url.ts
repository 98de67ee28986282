/** A user and password: after a scheme, or where a bare address starts, alone or in a JSON list. */
const CREDENTIALS = /(?<=^|\/\/|")[^/]*@/g;

/** A path or URL that is safe to show. A local path stays as it is, whatever it holds. */
export function redactUrl(path: string): string {
  return /^[a-z][a-z\d+.-]+:\/\//i.test(path) ? redactAddress(path) : path;
}

/** The same for every URL in a message or in SQL. */
export function redactUrlsIn(text: string): string {
  return text.replace(/\b[a-z][a-z\d+.-]{1,15}:\/\/[^\s'"]+/gi, redactAddress);
}

/** A URL, with or without its scheme, or a list of them, less any user, password and query. */
export function redactAddress(address: string): string {
  // A "?" before the "@" is in a password or starts the query, so all that follows it goes too.
  const anonymous = address.replace(CREDENTIALS, (found) => (found.includes('?') ? '?' : ''));
  return anonymous.replace(/\?.*/s, '?…');
}
