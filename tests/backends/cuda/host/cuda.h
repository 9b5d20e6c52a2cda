// As much of CUDA as the kernels use, for a host compiler. A runner supplies __syncthreads.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <utility>

#define __global__
#define __device__
#define __launch_bounds__(threads)
#define __shared__ static

struct Dimension {
  unsigned x;
};
static PER_THREAD Dimension threadIdx, blockIdx;
static Dimension blockDim, gridDim;

static void __syncthreads();

// Relaxed, as on the device: an atomic orders no other access.
static int atomicAdd(int* cell, int value) { return __atomic_fetch_add(cell, value, __ATOMIC_RELAXED); }

static bool exchange(int* cell, int& old, int value) {
  return __atomic_compare_exchange_n(cell, &old, value, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
}

static int atomicMin(int* cell, int value) {
  int old = __atomic_load_n(cell, __ATOMIC_RELAXED);
  while (value < old && !exchange(cell, old, value)) {
  }
  return old;
}

static int atomicMax(int* cell, int value) {
  int old = __atomic_load_n(cell, __ATOMIC_RELAXED);
  while (value > old && !exchange(cell, old, value)) {
  }
  return old;
}

static double __dmul_rn(double one, double other) { return one * other; }
static double __dadd_rn(double one, double other) { return one + other; }
static double __longlong_as_double(long long bits) { return __builtin_bit_cast(double, bits); }

#include "kernels.cu"

// As with cuLaunchKernel, `arguments` holds the address of each argument.
using Kernel = void (*)(void** arguments);

template <auto function, class... Types>
static Kernel unpacking(void (*)(Types...)) {
  return [](void** arguments) {
    [&]<size_t... index>(std::index_sequence<index...>) {
      function(*static_cast<Types*>(arguments[index])...);
    }(std::index_sequence_for<Types...>());
  };
}

// The build defines KERNELS as KERNEL(first) KERNEL(second) ...
static Kernel find_kernel(const char* name) {
#define KERNEL(function) \
  if (!strcmp(name, #function)) return unpacking<function>(function);
  KERNELS
  abort();
}
