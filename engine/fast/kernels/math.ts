// The host's own functions, so that a peak on a pixel's edge falls on the same side as in the reference.
export declare function sin(x: f64): f64;
export declare function cos(x: f64): f64;
export declare function atan2(y: f64, x: f64): f64;
