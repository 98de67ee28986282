// The inner loops of Parquet pages, in AssemblyScript. They are several times quicker than
// JavaScript, and quick from their first call. `npm run build:kernels` compiles them.
//
// They own no memory: the caller gives addresses. Each may read or write up to 64 bytes past the
// end of what it is given, so that it can move whole words.

export { boundsOfDouble, boundsOfFloat, boundsOfInt32, boundsOfInt64 } from './bounds';
export { allLevelsAre, findListStarts, lookUp } from './runs';
export { deflateSnappy } from './snappy-deflate';
export { inflateSnappy } from './snappy-inflate';
export { findStrings, gatherStrings, totalLength } from './strings';
