// The kernels for x86-64-v3. The build gives this file alone that instruction set.
#ifdef __AVX2__
#include "assembly/kernel_bodies.h"

const fissura::Kernels* fissura::avx2_kernels(Shape shape, bool affine) { return kernels_for(shape, affine); }
#else
#include "assembly/kernels.h"

const fissura::Kernels* fissura::avx2_kernels(Shape, bool) { return nullptr; }
#endif
