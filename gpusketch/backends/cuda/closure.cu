// Kernels that fill the matrix of distances between terminals, and list its pairs.

// Copies the terminals' distances from one search into `row`. cuGraph lists the vertices in an
// order of its own, and marks those that it did not reach with the largest finite number.
extern "C" __global__ void store_row(const int* vertex, const double* distance,
                                     long long vertex_count, double* row, long long count) {
  const double unreached = __longlong_as_double(0x7fefffffffffffffLL);
  const double infinity = __longlong_as_double(0x7ff0000000000000LL);
  for (long long k = first_item(); k < vertex_count; k += item_step()) {
    if (vertex[k] >= count) continue;
    row[vertex[k]] = distance[k] >= unreached ? infinity : distance[k];
  }
}

// Overwrites the lower triangle with the upper: a sum of floats may differ by direction.
extern "C" __global__ void mirror(double* matrix, long long count) {
  for (long long i = blockIdx.x; i < count; i += gridDim.x) {
    for (long long j = i + 1 + threadIdx.x; j < count; j += blockDim.x) {
      matrix[j * count + i] = matrix[i * count + j];
    }
  }
}

// Lists the pairs i < j < count row by row, from a matrix that has `width` columns.
extern "C" __global__ void list_pairs(const double* matrix, long long width, long long count,
                                      int* first, int* second, double* distance) {
  for (long long i = blockIdx.x; i < count; i += gridDim.x) {
    const long long before = i * (2 * count - i - 1) / 2;
    for (long long j = i + 1 + threadIdx.x; j < count; j += blockDim.x) {
      const long long k = before + (j - i - 1);
      first[k] = (int)i;
      second[k] = (int)j;
      distance[k] = matrix[i * width + j];
    }
  }
}
