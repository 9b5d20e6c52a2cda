// The greedy spanner of a metric closure, with exactly the edges of the sequential algorithm.
//
// `spanner` is the count x count matrix of distances through the pairs kept so far. They only
// fall, so a pair that is served once is served for good: `filter_pairs` drops those of a whole
// batch at once, and `commit_pairs` takes the survivors in order.
//
// Keeping (u, v, w) can change only the cells {i : D[u,i] + w < D[v,i]} x {j : D[v,j] + w < D[u,j]}
// and their mirror images. The two sets are disjoint, and share the arrays `member` and `reach`:
// the rows from the front, the columns from the back. `reach` holds each member's distance to v.
//
// `commit_pairs` is one block, and updates a small change itself. For a large one it stops and
// leaves the two sizes in `state`, where `update_block` finds them without a trip to the host.

enum { CURSOR, ROWS, COLUMNS };  // the entries of `state`

extern "C" __global__ void filter_pairs(const double* spanner, long long count, const int* first,
                                        const int* second, const double* limit, long long size,
                                        bool* unserved) {
  for (long long k = first_item(); k < size; k += item_step()) {
    unserved[k] = spanner[first[k] * count + second[k]] > limit[k];
  }
}

// Offers the route over the new edge to the changed cells start, start + step, ...
__device__ void shorten(double* spanner, long long count, const int* member, const double* reach,
                        long long rows, long long columns, long long start, long long step) {
  for (long long cell = start; cell < rows * columns; cell += step) {
    const long long row = cell / columns, column = count - 1 - cell % columns;
    const long long i = member[row], j = member[column];
    const double through = reach[row] + reach[column];
    if (through < spanner[i * count + j]) {
      spanner[i * count + j] = through;
      spanner[j * count + i] = through;
    }
  }
}

// Goes on from state[CURSOR], and returns at the end of the pairs, after `most_steps` steps, or
// at a change of more than `most_cells` cells. All threads take the same branches.
extern "C" __global__ void __launch_bounds__(1024)
    commit_pairs(double* spanner, long long count, const int* first, const int* second,
                 const double* distance, const double* limit, long long size, bool* kept,
                 int* member, double* reach, int* state, long long most_steps,
                 long long most_cells) {
  __shared__ int earliest, row_count, column_count;
  const int thread = threadIdx.x, threads = blockDim.x;
  long long cursor = state[CURSOR], rows = 0, columns = 0;

  for (long long step = 0; step < most_steps && cursor < size; ++step) {
    __syncthreads();  // the step before has read the counters and written its cells
    if (thread == 0) {
      earliest = threads;
      row_count = column_count = 0;
    }
    __syncthreads();  // the counters are reset

    const long long k = cursor + thread;
    if (k < size && spanner[first[k] * count + second[k]] > limit[k]) atomicMin(&earliest, thread);
    __syncthreads();  // `earliest` is final
    if (earliest == threads) {
      cursor += threads;
      continue;
    }
    const long long pair = cursor + earliest;
    cursor = pair + 1;
    if (thread == 0) kept[pair] = true;

    const double* from_u = spanner + first[pair] * count;
    const double* from_v = spanner + second[pair] * count;
    const double length = distance[pair];
    for (int i = thread; i < count; i += threads) {
      const double to_u = from_u[i], to_v = from_v[i];
      const bool is_row = to_u + length < to_v;
      if (is_row || to_v + length < to_u) {
        const long long slot =
            is_row ? atomicAdd(&row_count, 1) : count - 1 - atomicAdd(&column_count, 1);
        member[slot] = i;
        reach[slot] = is_row ? to_u + length : to_v;
      }
    }
    __syncthreads();  // both sets are complete

    if ((long long)row_count * column_count > most_cells) {
      rows = row_count;
      columns = column_count;
      break;
    }
    shorten(spanner, count, member, reach, row_count, column_count, thread, threads);
  }

  __syncthreads();  // every thread has read `state`
  if (thread == 0) {
    state[CURSOR] = (int)cursor;
    state[ROWS] = (int)rows;
    state[COLUMNS] = (int)columns;
  }
}

// Makes the change that `commit_pairs` has left, if any.
extern "C" __global__ void update_block(double* spanner, long long count, const int* member,
                                        const double* reach, const int* state) {
  shorten(spanner, count, member, reach, state[ROWS], state[COLUMNS], first_item(), item_step());
}
