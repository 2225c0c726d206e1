// Arithmetic for all four dtypes. `T` is f32 or f64, and `C` says whether elements are complex.

/** Type arguments that stand for booleans, so that each case compiles to its own function. */
export type No = u8;
export type Yes = u16;

@inline export function holds<Flag>(): bool {
  return sizeof<Flag>() == sizeof<Yes>();
}

@inline export function elementBytes<T, C>(): usize {
  return sizeof<T>() * sizeof<C>();
}

@inline export function zero(): v128 {
  return i32x4(0, 0, 0, 0);
}

/** a × b + c. */
@inline export function mulAdd<T>(a: v128, b: v128, c: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return v128.relaxed_madd<T>(a, b, c);
  return v128.add<T>(c, v128.mul<T>(a, b));
}

/** One element in the low lanes, and zeros above it. */
@inline export function loadOne<T, C>(at: usize): v128 {
  if (elementBytes<T, C>() == 4) return v128.load32_zero(at);
  if (elementBytes<T, C>() == 8) return v128.load64_zero(at);
  return v128.load(at);
}

/** One element, repeated across the vector. */
@inline export function splatOne<T, C>(at: usize): v128 {
  if (elementBytes<T, C>() == 4) return v128.load32_splat(at);
  if (elementBytes<T, C>() == 8) return v128.load64_splat(at);
  return v128.load(at);
}

@inline export function copyOne<T, C>(to: usize, from: usize): void {
  if (elementBytes<T, C>() == 4) store<u32>(to, load<u32>(from));
  else if (elementBytes<T, C>() == 8) store<u64>(to, load<u64>(from));
  else v128.store(to, v128.load(from));
}

/** Stores the lowest element, or adds it to what is there. */
@inline export function putOne<T, C>(at: usize, value: v128, adds: bool): void {
  if (adds) value = v128.add<T>(value, loadOne<T, C>(at));
  if (elementBytes<T, C>() == 4) store<f32>(at, f32x4.extract_lane(value, 0));
  else if (elementBytes<T, C>() == 8) store<f64>(at, f64x2.extract_lane(value, 0));
  else v128.store(at, value);
}

/** Stores a whole vector, or adds it to what is there. */
@inline export function put<T>(at: usize, value: v128, adds: bool): void {
  v128.store(at, adds ? v128.add<T>(value, v128.load(at)) : value);
}

/** Each complex element's real part, in both its lanes. Real elements stay as they are. */
@inline export function realParts<T, C>(value: v128): v128 {
  if (!holds<C>()) return value;
  if (sizeof<T>() == 4) return v128.shuffle<f32>(value, value, 0, 0, 2, 2);
  return v128.shuffle<f64>(value, value, 0, 0);
}

@inline export function imaginaryParts<T>(value: v128): v128 {
  if (sizeof<T>() == 4) return v128.shuffle<f32>(value, value, 1, 1, 3, 3);
  return v128.shuffle<f64>(value, value, 1, 1);
}

/** `byReal` + i × `byImaginary`. Summing the two apart keeps this out of the inner loops. */
@inline export function combine<T, C>(byReal: v128, byImaginary: v128): v128 {
  if (!holds<C>()) return byReal;
  const negated = v128.neg<T>(byImaginary);
  if (sizeof<T>() == 4) return f32x4.add(byReal, v128.shuffle<f32>(negated, byImaginary, 1, 4, 3, 6));
  return f64x2.add(byReal, v128.shuffle<f64>(negated, byImaginary, 1, 2));
}

/** The sum of a vector's elements, in the lowest. */
@inline export function sumElements<T, C>(value: v128): v128 {
  if (elementBytes<T, C>() <= 8) value = v128.add<T>(value, v128.shuffle<f64>(value, value, 1, 0));
  if (elementBytes<T, C>() == 4) value = f32x4.add(value, v128.shuffle<f32>(value, value, 1, 0, 3, 2));
  return value;
}
