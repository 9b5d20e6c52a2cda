// Runs a launch on one host thread. A block's threads are fibers that take turns between barriers.
#include <ucontext.h>

#define PER_THREAD
#include "cuda.h"

constexpr int MOST_THREADS = 1024, STACK_BYTES = 16384;
static char stacks[MOST_THREADS][STACK_BYTES];
static ucontext_t fibers[MOST_THREADS], scheduler;
static Kernel kernel;
static void** arguments;
static unsigned waiting;

static void __syncthreads() {
  ++waiting;
  swapcontext(&fibers[threadIdx.x], &scheduler);
}

// Returns false if some threads reach a barrier and others do not.
static bool run_block(bool backwards) {
  for (unsigned thread = 0; thread < blockDim.x; ++thread) {
    getcontext(&fibers[thread]);
    fibers[thread].uc_stack = {stacks[thread], 0, STACK_BYTES};
    fibers[thread].uc_link = &scheduler;
    makecontext(&fibers[thread], [] { kernel(arguments); }, 0);
  }
  do {
    waiting = 0;
    for (unsigned turn = 0; turn < blockDim.x; ++turn) {
      threadIdx.x = backwards ? blockDim.x - 1 - turn : turn;
      swapcontext(&scheduler, &fibers[threadIdx.x]);
    }
    backwards = !backwards;
  } while (waiting == blockDim.x);
  return waiting == 0;
}

extern "C" bool launch(const char* name, int blocks, int threads, bool barriers, void** given) {
  kernel = find_kernel(name);
  arguments = given;
  gridDim.x = blocks;
  blockDim.x = threads;
  // The device promises no order, so this one is not the obvious one.
  for (blockIdx.x = blocks; blockIdx.x-- > 0;) {
    if (!barriers) {
      for (threadIdx.x = threads; threadIdx.x-- > 0;) kernel(arguments);
    } else if (!run_block(blockIdx.x % 2 == 0)) {
      return false;
    }
  }
  return true;
}
