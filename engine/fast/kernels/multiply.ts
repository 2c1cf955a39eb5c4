/** `C = D + A B`, as ../products.ts writes it. Steps are in bytes; rows of B, C and D are contiguous. */
@unmanaged
class Product {
  rows: u32;
  inner: u32;
  a: usize;
  aRowStep: u32;
  aInnerStep: u32;
  b: usize;
  bStep: u32;
  c: usize;
  cStep: u32;
  /** Laid out like C, and may be C. 0 for none. */
  d: usize;
}

/** Works through one run of a list of `count` independent products, whose `columns` are a multiple of 4. */
export function multiply(index: u32, _thread: u32, run: u32, list: usize, count: u32, columns: u32): void {
  for (let i = index * run; i < min(count, (index + 1) * run); i++) {
    const product = changetype<Product>(list + i * offsetof<Product>());
    let row: u32 = 0;
    for (; row + 4 <= product.rows; row += 4) fourRows(product, row, columns);
    for (; row < product.rows; row++) oneRow(product, row, columns);
  }
}

function fourRows(product: Product, row: u32, columns: u32): void {
  const rowStep = product.aRowStep;
  const innerStep = product.aInnerStep;
  const bStep = product.bStep;
  for (let offset: u32 = 0; offset < 8 * columns; offset += 32) {
    let low0 = f64x2.splat(0),
      low1 = low0,
      low2 = low0,
      low3 = low0;
    let high0 = low0,
      high1 = low0,
      high2 = low0,
      high3 = low0;
    let a = product.a + row * rowStep;
    for (let b = product.b + offset, k = product.inner; k > 0; k--, a += innerStep, b += bStep) {
      const low = v128.load(b);
      const high = v128.load(b, 16);
      let factor = v128.load64_splat(a);
      low0 = f64x2.add(low0, f64x2.mul(factor, low));
      high0 = f64x2.add(high0, f64x2.mul(factor, high));
      factor = v128.load64_splat(a + rowStep);
      low1 = f64x2.add(low1, f64x2.mul(factor, low));
      high1 = f64x2.add(high1, f64x2.mul(factor, high));
      factor = v128.load64_splat(a + 2 * rowStep);
      low2 = f64x2.add(low2, f64x2.mul(factor, low));
      high2 = f64x2.add(high2, f64x2.mul(factor, high));
      factor = v128.load64_splat(a + 3 * rowStep);
      low3 = f64x2.add(low3, f64x2.mul(factor, low));
      high3 = f64x2.add(high3, f64x2.mul(factor, high));
    }
    finish(product, row, offset, low0, high0);
    finish(product, row + 1, offset, low1, high1);
    finish(product, row + 2, offset, low2, high2);
    finish(product, row + 3, offset, low3, high3);
  }
}

function oneRow(product: Product, row: u32, columns: u32): void {
  const innerStep = product.aInnerStep;
  const bStep = product.bStep;
  for (let offset: u32 = 0; offset < 8 * columns; offset += 32) {
    let low = f64x2.splat(0);
    let high = low;
    let a = product.a + row * product.aRowStep;
    for (let b = product.b + offset, k = product.inner; k > 0; k--, a += innerStep, b += bStep) {
      const factor = v128.load64_splat(a);
      low = f64x2.add(low, f64x2.mul(factor, v128.load(b)));
      high = f64x2.add(high, f64x2.mul(factor, v128.load(b, 16)));
    }
    finish(product, row, offset, low, high);
  }
}

function finish(product: Product, row: u32, offset: u32, low: v128, high: v128): void {
  const place = row * product.cStep + offset;
  if (product.d) {
    low = f64x2.add(low, v128.load(product.d + place));
    high = f64x2.add(high, v128.load(product.d + place, 16));
  }
  v128.store(product.c + place, low);
  v128.store(product.c + place, high, 16);
}
