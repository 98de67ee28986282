/** The names by which a file of each format is known. */
export const FILE_ENDINGS = {
  parquet: { names: /\.(parquet|pq)$/i, label: '.parquet or .pq files' },
  csv: { names: /\.[ct]sv(\.gz|\.zst)?$/i, label: '.csv or .tsv files' },
  json: { names: /\.(jsonl?|ndjson)(\.gz|\.zst)?$/i, label: '.json, .jsonl or .ndjson files' },
  arrow: { names: /\.(arrows?|feather|ipc)$/i, label: '.arrow, .arrows, .feather or .ipc files' },
};
