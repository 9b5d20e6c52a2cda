// Distances from thousands of sources at once (GPHAST, Delling et al. 2013).
//
// `rows` has a row for each vertex and a lane in it for each source. A lane takes `lane_bytes`:
// 1, 2 or 4 for an unsigned integer, whose maximum stands for no path, and 8 for a double. A row
// is `packs` times 16 bytes and a thread takes one pack, so a warp reads 512 bytes side by side.
//
// Rows pull from their neighbours, which needs no atomics. schedule.py orders the work so that no
// launch reads a row that another of its threads writes.

#define WITH_LANE_TYPE(function, ...)                               \
  if (lane_bytes == 1) function<unsigned char>(__VA_ARGS__);        \
  else if (lane_bytes == 2) function<unsigned short>(__VA_ARGS__);  \
  else if (lane_bytes == 4) function<unsigned>(__VA_ARGS__);        \
  else function<double>(__VA_ARGS__)

template <class Lane>
struct alignas(16) Pack {
  static constexpr int size = 16 / sizeof(Lane);
  Lane lane[size];
};

template <class Lane>
__device__ Lane no_path() {
  return sizeof(Lane) == 8 ? (Lane)__longlong_as_double(0x7ff0000000000000LL) : (Lane)~0u;
}

// min(best, start + length). Sums are formed in a wider type, so they never wrap around.
__device__ unsigned relaxed(unsigned best, unsigned start, unsigned length) {
  const unsigned long long sum = (unsigned long long)start + length;
  return sum < best ? (unsigned)sum : best;
}

template <class Lane>
__device__ Lane relaxed(Lane best, Lane start, Lane length) {
  const auto sum = start + length;
  return sum < best ? (Lane)sum : best;
}

template <class Lane>
__device__ void clear(void* rows, long long cells) {
  Pack<Lane> empty;
  for (Lane& lane : empty.lane) lane = no_path<Lane>();
  for (long long cell = first_item(); cell < cells; cell += item_step()) {
    ((Pack<Lane>*)rows)[cell] = empty;
  }
}

extern "C" __global__ void clear_rows(void* rows, long long lane_bytes, long long packs,
                                      long long row_count) {
  WITH_LANE_TYPE(clear, rows, row_count * packs);
}

template <class Lane>
__device__ void place(void* rows, long long packs, const int* source_row, long long sources) {
  for (long long lane = first_item(); lane < sources; lane += item_step()) {
    ((Lane*)rows)[source_row[lane] * packs * Pack<Lane>::size + lane] = 0;
  }
}

extern "C" __global__ void place_sources(void* rows, long long lane_bytes, long long packs,
                                         const int* source_row, long long sources) {
  WITH_LANE_TYPE(place, rows, packs, source_row, sources);
}

template <class Lane>
__device__ void pull(void* rows, long long packs, const int* task_row, const long long* first_arc,
                     const long long* last_arc, const int* arc_row, const void* arc_length,
                     long long start, long long stop, long long stamp, int* last_change) {
  Pack<Lane>* const cells = (Pack<Lane>*)rows;
  bool any_fell = false;
  for (long long item = first_item(); item < (stop - start) * packs; item += item_step()) {
    const long long task = start + item / packs, pack = item % packs;
    const long long own = task_row[task] * packs + pack, last = last_arc[task];
    const Pack<Lane> old = cells[own];
    Pack<Lane> best = old;
    for (long long arc = first_arc[task]; arc < last; ++arc) {
      const Pack<Lane> from = cells[arc_row[arc] * packs + pack];
      const Lane length = ((const Lane*)arc_length)[arc];
      for (int k = 0; k < best.size; ++k) best.lane[k] = relaxed(best.lane[k], from.lane[k], length);
    }
    bool fell = false;
    for (int k = 0; k < best.size; ++k) fell |= best.lane[k] < old.lane[k];
    if (fell) cells[own] = best;
    any_fell |= fell;
  }
  if (any_fell && stamp) atomicMax(last_change, (int)stamp);
}

// Each task from `start` to `stop` relaxes a range of arcs into its row. If a lane falls,
// `last_change` rises to `stamp`.
extern "C" __global__ void pull_rows(void* rows, long long lane_bytes, long long packs,
                                     const int* task_row, const long long* first_arc,
                                     const long long* last_arc, const int* arc_row,
                                     const void* arc_length, long long start, long long stop,
                                     long long stamp, int* last_change) {
  WITH_LANE_TYPE(pull, rows, packs, task_row, first_arc, last_arc, arc_row, arc_length, start, stop,
                 stamp, last_change);
}

template <class Lane>
__device__ void gather(const void* rows, long long packs, const int* terminal_row, long long count,
                       long long sources, double* out) {
  for (long long item = first_item(); item < packs * count; item += item_step()) {
    const long long pack = item / count, column = item % count;
    const Pack<Lane> found = ((const Pack<Lane>*)rows)[terminal_row[column] * packs + pack];
    for (int k = 0; k < found.size; ++k) {
      const long long source = pack * found.size + k;
      const bool reached = found.lane[k] != no_path<Lane>();
      if (source < sources) out[source * count + column] = reached ? found.lane[k] : no_path<double>();
    }
  }
}

// Fills `out`, which has a row for each source and a column for each of `count` terminals.
extern "C" __global__ void gather_terminals(const void* rows, long long lane_bytes, long long packs,
                                            const int* terminal_row, long long count,
                                            long long sources, double* out) {
  WITH_LANE_TYPE(gather, rows, packs, terminal_row, count, sources, out);
}
