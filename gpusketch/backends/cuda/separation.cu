// Finds the pairs of terminals that a subgraph fails.
//
// `found` and `failing` have a row for each of `size` sources and `count` columns. `closure` holds
// the distances in the whole graph, and has `width` columns.

// `limit_for` of distance_limit.py. Product and sum are never fused, so it rounds as on the CPU.
__device__ double limit_for(double distance, double scale, double shift, double cap) {
  const double limit = __dadd_rn(__dmul_rn(scale, distance), shift);
  return limit < cap ? limit : cap;
}

// Sets `failing` for each pair that is over its limit and nearer than `below`, and `fails` for each
// source with any pair over its limit.
extern "C" __global__ void mark_failures(const double* found, const int* source, long long size,
                                         long long count, const double* closure, long long width,
                                         long long directed, double scale, double shift, double cap,
                                         double below, bool* failing, int* fails) {
  for (long long row = blockIdx.x; row < size; row += gridDim.x) {
    bool any_too_long = false;
    for (long long j = threadIdx.x; j < count; j += blockDim.x) {
      const double shortest = closure[source[row] * width + j], length = found[row * count + j];
      const double limit = limit_for(shortest, scale, shift, cap);
      const bool too_long = (directed || j > source[row]) && length > limit;
      failing[row * count + j] = too_long && shortest < below;
      any_too_long |= too_long;
    }
    if (any_too_long) atomicMax(fails + row, 1);
  }
}

// Leaves only the nearest pair of each row set, and the first among equals.
extern "C" __global__ void keep_nearest(const int* source, long long size, long long count,
                                        const double* closure, long long width, bool* failing) {
  for (long long row = first_item(); row < size; row += item_step()) {
    const double* const shortest = closure + source[row] * width;
    long long nearest = -1;
    for (long long j = 0; j < count; ++j) {
      if (!failing[row * count + j]) continue;
      failing[row * count + j] = false;
      if (nearest < 0 || shortest[j] < shortest[nearest]) nearest = j;
    }
    if (nearest >= 0) failing[row * count + nearest] = true;
  }
}

// Turns `size` positions in `failing` into positions in `closure`, and looks up their distances.
extern "C" __global__ void list_failures(const int* source, long long size, long long count,
                                         const double* closure, long long width,
                                         long long* position, double* distance) {
  for (long long k = first_item(); k < size; k += item_step()) {
    position[k] = source[position[k] / count] * width + position[k] % count;
    distance[k] = closure[position[k]];
  }
}
