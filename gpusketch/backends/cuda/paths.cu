// Shortest paths, read off the distances that sweeps.cu has given to every vertex.

template <class Lane>
__device__ void walk(const void* rows, long long packs, const int* vertex_row, const int* first_in,
                     const int* arc_head, const double* arc_length, const int* arc_edge,
                     const int* source, const int* target, const int* lane, long long size,
                     double slack, int* on_path, bool* stuck) {
  const long long width = packs * Pack<Lane>::size;
  for (long long pair = first_item(); pair < size; pair += item_step()) {
    const Lane* const distance = (const Lane*)rows + lane[pair];
    int vertex = target[pair];
    while (vertex != source[pair]) {
      const double here = distance[vertex_row[vertex] * width];
      double there = here;
      int arc = first_in[vertex];
      for (; arc < first_in[vertex + 1]; ++arc) {
        there = distance[vertex_row[arc_head[arc]] * width];
        if (there + arc_length[arc] <= here * slack) break;
      }
      if (arc == first_in[vertex + 1] || there >= here) break;
      atomicMax(on_path + arc_edge[arc], 1);
      vertex = arc_head[arc];
    }
    stuck[pair] = vertex != source[pair];
  }
}

// Walks from each pair's target to its source, always by the first tight arc, and marks the edges.
// A tight arc that comes no nearer, as one of length zero, could lead in a circle. The pair is
// then `stuck`, and left to the host.
extern "C" __global__ void walk_back(const void* rows, long long lane_bytes, long long packs,
                                     const int* vertex_row, const int* first_in,
                                     const int* arc_head, const double* arc_length,
                                     const int* arc_edge, const int* source, const int* target,
                                     const int* lane, long long size, double slack, int* on_path,
                                     bool* stuck) {
  WITH_LANE_TYPE(walk, rows, packs, vertex_row, first_in, arc_head, arc_length, arc_edge, source,
                 target, lane, size, slack, on_path, stuck);
}
