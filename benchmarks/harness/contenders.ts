import { nodeScript, type Program, peerScript } from './programs.js';

export interface Contender {
  /** For `--contenders`. */
  id: string;
  name: string;
  program: Program;
  /** Its bar in the chart. Without one it is left out of the chart. */
  colour?: string;
  /** Every workload by default. */
  workloads?: string[];
  /** Runs at the best of the workload's batch sizes. */
  swept?: boolean;
  /** What it scores, if not the whole input in order. */
  scores?: 'first batch, repeatedly' | 'a sample' | 'in any order';
  /** The way to the server; plain HTTP by default. */
  route?: 'grpc' | 'delayed';
  options?: Record<string, unknown>;
  /** A condition that every row meets, which has DuckDB do the reading. */
  filter?: string;
  cache?: 'cold' | 'warm';
  /** Reads the input file this many times. Such a run is long, so it is made once. */
  repeat?: number;
}

export const ADDED_DELAY_MS = 20;

const inferframe = nodeScript('inferframe');

const TUNED_PYTHON = { program: peerScript('tuned_python.py'), swept: true } as const;

export const CONTENDERS = [
  {
    id: 'server',
    name: 'server alone',
    program: peerScript('server_alone.py'),
    colour: '#d1d9e0',
    swept: true,
    scores: 'first batch, repeatedly',
  },
  { id: 'inferframe', name: 'inferframe', program: inferframe, colour: '#0969da' },
  { id: 'grpc', name: 'inferframe gRPC', program: inferframe, colour: '#80b8f5', route: 'grpc' },
  {
    id: 'shared-memory',
    name: 'inferframe shared memory',
    program: inferframe,
    colour: '#80b8f5',
    workloads: ['vectors', 'images'],
    options: { sharedMemory: true },
  },
  { ...TUNED_PYTHON, id: 'python', name: 'tuned Python', colour: '#e0a030' },
  {
    id: 'daft',
    name: 'Daft',
    program: peerScript('daft_udf.py'),
    colour: '#b083d9',
    swept: true,
    scores: 'in any order',
  },
  {
    id: 'json',
    name: 'one JSON request per row',
    program: peerScript('json_per_row.py'),
    colour: '#818b98',
    scores: 'a sample',
  },
  {
    id: 'delayed',
    name: `inferframe, ${ADDED_DELAY_MS} ms away`,
    program: inferframe,
    workloads: ['gpu-like'],
    route: 'delayed',
  },
  {
    id: 'cache-cold',
    name: 'inferframe, cold cache',
    program: inferframe,
    workloads: ['gpu-like'],
    cache: 'cold',
  },
  {
    id: 'cache-warm',
    name: 'inferframe, warm cache',
    program: inferframe,
    workloads: ['gpu-like'],
    cache: 'warm',
  },
  {
    id: 'filtered',
    name: 'inferframe, with a filter',
    program: inferframe,
    workloads: ['tabular', 'vectors', 'text', 'images'],
    filter: 'id % 2 >= 0',
  },
  { id: 'ten-times', name: 'inferframe, 10x the rows', program: inferframe, repeat: 10 },
  { ...TUNED_PYTHON, id: 'python-ten-times', name: 'tuned Python, 10x the rows', repeat: 10 },
] as const satisfies Contender[];

export type ContenderId = (typeof CONTENDERS)[number]['id'];

export function nameOf(id: ContenderId): string {
  return CONTENDERS.find((contender) => contender.id === id)?.name ?? id;
}
