/* Lets one portable build use the vector unit of the CPU that it runs on. */
#pragma once

/* Compiles a function for several instruction sets, of which the loader picks one. All give the
 * same bits, since the library is built without contraction of multiplies and adds. */
#if defined(__x86_64__) && defined(__gnu_linux__) && !defined(__clang__) &&                        \
    !defined(__SANITIZE_THREAD__)
#if __GNUC__ >= 12
#define VECTORISED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else /* it cannot test for those levels when the program starts, only for single features */
#define VECTORISED __attribute__((target_clones("avx512f", "avx2", "default")))
#endif
#else
#define VECTORISED
#endif
