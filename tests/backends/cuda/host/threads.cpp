// Replays recorded launches from standard input for a sanitizer to watch. Every thread of every
// block is a host thread, and every array an allocation of exactly its size.
#include <pthread.h>

#define PER_THREAD thread_local
#include "cuda.h"

constexpr int MOST = 1024;
// Two for each block, taken in turn. With one, a fast thread's arrival at the next barrier would
// tell ThreadSanitizer that its work came before a slow thread's leaving the last.
static pthread_barrier_t barriers[2 * MOST];
static thread_local unsigned passed;
static Kernel kernel;
static void* arguments[MOST];

static void __syncthreads() { pthread_barrier_wait(&barriers[2 * blockIdx.x + passed++ % 2]); }

static void* run_thread(void* number) {
  blockIdx.x = (size_t)number / blockDim.x;
  threadIdx.x = (size_t)number % blockDim.x;
  kernel(arguments);
  return nullptr;
}

static void read_exactly(void* into, size_t bytes) {
  if (fread(into, 1, bytes, stdin) != bytes) abort();
}

static long long read_number() {
  long long number;
  read_exactly(&number, sizeof number);
  return number;
}

// A launch is its name in 32 bytes, blocks, threads and the number of arguments. Each argument is
// its size and its bytes, or -1 and a scalar.
int main() {
  char name[32];
  int launches = 0;
  for (; fread(name, sizeof name, 1, stdin); ++launches) {
    kernel = find_kernel(name);
    gridDim.x = read_number();
    blockDim.x = read_number();
    const size_t count = read_number(), total = gridDim.x * blockDim.x;
    if (total > MOST) abort();
    long long scalars[MOST];
    void* arrays[MOST] = {};
    for (size_t k = 0; k < count; ++k) {
      const long long bytes = read_number();
      if (bytes < 0) {
        scalars[k] = read_number();
        arguments[k] = &scalars[k];
      } else {
        read_exactly(arrays[k] = malloc(bytes), bytes);
        arguments[k] = &arrays[k];
      }
    }
    pthread_t threads[MOST];
    for (size_t k = 0; k < 2 * gridDim.x; ++k) pthread_barrier_init(barriers + k, nullptr, blockDim.x);
    for (size_t k = 0; k < total; ++k) {
      if (pthread_create(&threads[k], nullptr, run_thread, (void*)k)) abort();
    }
    for (size_t k = 0; k < total; ++k) pthread_join(threads[k], nullptr);
    for (size_t k = 0; k < 2 * gridDim.x; ++k) pthread_barrier_destroy(barriers + k);
    for (size_t k = 0; k < count; ++k) free(arrays[k]);
  }
  printf("%d\n", launches);
}
