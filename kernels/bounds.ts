/** Stores the least and then the greatest of at least one number. False if one is NaN. */
function bounds<T>(source: usize, length: usize, target: usize): bool {
  let least = load<T>(source);
  let greatest = least;
  for (let at = source; at < source + length; at += sizeof<T>()) {
    const value = load<T>(at);
    if (value >= least && value <= greatest) continue;
    if (value < least) least = value;
    else if (value > greatest) greatest = value;
    else return false;
  }
  store<T>(target, least);
  store<T>(target + sizeof<T>(), greatest);
  return true;
}

export function boundsOfInt32(source: usize, length: usize, target: usize): bool {
  return bounds<i32>(source, length, target);
}

export function boundsOfInt64(source: usize, length: usize, target: usize): bool {
  return bounds<i64>(source, length, target);
}

export function boundsOfFloat(source: usize, length: usize, target: usize): bool {
  return bounds<f32>(source, length, target);
}

export function boundsOfDouble(source: usize, length: usize, target: usize): bool {
  return bounds<f64>(source, length, target);
}
