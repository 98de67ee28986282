import { InferframeError } from '../../common/errors.js';
import type { ProviderSpec } from '../../plan/nodes.js';
import type { SharedOptions } from '../../providers/options/shared.js';
import type { Job } from '../../tensor/job.js';
import type { Score, Scorer, ScorerContext } from '../scorer.js';
import { CachedScorer } from './cached-scorer.js';
import { Hasher } from './hasher.js';
import { scopeOf } from './scope.js';
import { useCache } from './shared.js';

/** The scorer behind the cache that the options ask for, if they ask for one. */
export async function withCache(
  scorer: Scorer,
  provider: ProviderSpec,
  options: SharedOptions,
  context: ScorerContext,
): Promise<Scorer> {
  const { cache: setting } = options;
  if (!setting) return scorer;
  const { signature, window } = scorer;
  if (signature.stateful) {
    throw new InferframeError(
      'INVALID_OPTION',
      `Model "${signature.name}" is stateful: its answer depends on the rows that came before, ` +
        'so none can be cached. Remove the option "cache".',
      { model: signature.name, option: 'cache' },
    );
  }

  // The first job opens it, so that schema() and explain() make no file.
  let opening: Promise<CachedScorer> | undefined;
  let cached: CachedScorer | undefined;
  async function open({ outputs }: Job): Promise<CachedScorer> {
    const scope = scopeOf(provider, signature, options, outputs);
    const cache = await useCache(typeof setting === 'string' ? setting : undefined, scope, context);
    const { stats, workers } = context;
    const hasher = new Hasher(workers, scope.id);
    const delayMs = options.maxBatchDelay;
    cached = new CachedScorer({ scorer, hasher, cache, stats, delayMs });
    return cached;
  }
  const score: Score = async (job, signal) => {
    opening ??= open(job);
    return (cached ?? (await opening)).score(job, signal);
  };

  return {
    signature,
    score,
    window: {
      changes: window.changes,
      get waiting() {
        return window.waiting;
      },
      get limit() {
        return window.limit * (cached?.jobsPerRequest ?? 1);
      },
    },
  };
}
