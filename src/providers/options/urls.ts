import { optionKind } from './kinds.js';

/** In a string that is not JSON, a list has a comma or semicolon before each further scheme. */
export const BETWEEN_URLS = /[,;]\s*(?=\w+:\/\/)/;

/** A URL, with or without its scheme, or a list of them. `read` gives undefined to refuse one. */
export function urlList<Item>(requirement: string, read: (url: URL) => Item | undefined) {
  return optionKind<string | readonly string[], Item[]>(requirement, (value) => {
    try {
      const items = listOf(value).map((item) => {
        const text = (item as string).trim();
        return read(new URL(text.includes('://') ? text : `http://${text}`));
      });
      return items.length > 0 && !items.includes(undefined) ? (items as Item[]) : undefined;
    } catch {
      return undefined;
    }
  });
}

function listOf(value: unknown): unknown[] {
  if (typeof value !== 'string') return Array.isArray(value) ? value : [value];
  return /^\s*\[\s*"/.test(value) ? JSON.parse(value) : value.split(BETWEEN_URLS);
}
