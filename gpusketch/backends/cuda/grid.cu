// What all kernels share. device.py joins the .cu files into one module, with this one first.
//
// Matrices are row-major. A scalar argument is a long long or a double, and every kernel is right
// for any number of blocks and threads. No block reads what another writes in the same launch.

// A thread takes the items first_item(), first_item() + item_step(), ...
__device__ long long first_item() { return (long long)blockIdx.x * blockDim.x + threadIdx.x; }
__device__ long long item_step() { return (long long)gridDim.x * blockDim.x; }
