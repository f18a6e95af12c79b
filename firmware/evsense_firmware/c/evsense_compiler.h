/* SPDX-License-Identifier: MIT
 * A hint for the compilers that understand it.
 */
#ifndef EVSENSE_COMPILER_H
#define EVSENSE_COMPILER_H

/* Keeps a function from being copied into its callers, which would cost flash or registers. */
#ifdef __GNUC__
#define EVSENSE_APART __attribute__((noinline))
#else
#define EVSENSE_APART
#endif

#endif
