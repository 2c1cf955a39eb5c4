// AssemblyScript. Every exported kernel does one item of a task, and takes (item, thread) first. The loop over items
// is the caller's, because V8 switches to optimized code only between calls.
export { destripe } from './baselines';
export { addBlocks } from './blocks';
export { filterData, transformWork } from './filter';
export { clear, collect, spread } from './interleave';
export { multiply } from './multiply';
export { sweep } from './sweep';
export { relabel, survey } from './table';
