// Names and defaults that the command line shows. It imports nothing, so that --help is quick.

export const DEFAULT_RETRIES = 2;

/** Without this flag of Node's, each WebAssembly memory reserves 10 GB of addresses. With it, the kernels are slower. */
export const BOUNDS_CHECKS = '--disable-wasm-trap-handler';
