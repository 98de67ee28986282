export { formatHtml } from './html.js';
export { formatPlan } from './plan.js';
export { withProgressBar } from './progress.js';
export { formatTable } from './table.js';
