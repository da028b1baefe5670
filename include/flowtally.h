/* flowtally: counts packets and bytes per flow in a few bits each.
 * SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * Generated from src/ffi by cbindgen; `UPDATE_HEADER=1 cargo test --test header` rewrites it.
 *
 * These rules hold for every call. E_X is short for FLOWTALLY_E_X.
 *
 * Ownership
 *   A handle comes from _new or _load and is yours until its _free. After a failure *out is NULL.
 *   The library keeps no other pointer past the call, except an allocator's context. Strings that
 *   it returns are static.
 *
 * Threads
 *   One thread changes a handle at a time. Calls that take a const handle may run together, while
 *   nothing changes it. Handles are not tied to a thread. To share one, use an ingest.
 *
 * Errors
 *   A refused call changes nothing. A burst stops at its first refused key, and the optional *done
 *   says how many keys it applied. The optional *why gets a sentence that names the cause, or NULL
 *   on success. Beyond the errors listed with it, any call can return
 *     E_INVALID   for a NULL that is needed, or a length that no buffer can have;
 *     E_BUSY      while its handle is lent to an ingest;
 *     E_INTERNAL  if it, or an earlier call on its handle, caught a bug in the library.
 *   The library never aborts and prints nothing.
 *
 * Pointers
 *   A pointer is NULL, or valid for its stated length. NULL with length 0 is an empty key or burst.
 *   Keys need no alignment. Outputs must not overlap inputs.
 *
 * Bursts
 *   Key i is at keys + i * stride, or at keys[i] in a _gather call. NULL weights are 1 each. A
 *   burst of any length, repeats included, leaves the same counts as its keys added one at a time.
 *
 * Structs
 *   Zero a config, set struct_size to its sizeof, then set what you need: zero is each field's
 *   default. Set struct_size in a struct that the library fills, too; nothing is written past it.
 *   So old programs work with new libraries, and new programs with old libraries as long as they
 *   leave the newer fields zero (E_UNSUPPORTED otherwise).
 *
 * Real time
 *   After creation, updates and queries neither allocate nor make system calls, unless their
 *   comment says so. Every page is touched at creation.
 */

#ifndef FLOWTALLY_H
#define FLOWTALLY_H

#include <stddef.h>
#include <stdint.h>

/**
 * This header's version, as major * 1000000 + minor * 1000 + patch.
 */
#define FLOWTALLY_VERSION 1000

/**
 * A snapshot of a structure that this library does not know.
 */
#define FLOWTALLY_SNAPSHOT_UNKNOWN 0

/**
 * A snapshot for flowtally_pools_load.
 */
#define FLOWTALLY_SNAPSHOT_POOLS 1

/**
 * A snapshot for flowtally_sketch_load.
 */
#define FLOWTALLY_SNAPSHOT_SKETCH 2

/**
 * A snapshot for flowtally_ranges_load.
 */
#define FLOWTALLY_SNAPSHOT_RANGES 3

/**
 * A snapshot for flowtally_histogram_load.
 */
#define FLOWTALLY_SNAPSHOT_HISTOGRAM 4

/**
 * A snapshot for flowtally_tinytable_load.
 */
#define FLOWTALLY_SNAPSHOT_TINYTABLE 5

/**
 * A snapshot for flowtally_braids_load.
 */
#define FLOWTALLY_SNAPSHOT_BRAIDS 6

/**
 * How many bytes flowtally_snapshot_peek needs.
 */
#define FLOWTALLY_SNAPSHOT_HEADER_LEN 24

/**
 * The weights' unit is not stated. It merges with any unit, and the result has that unit.
 */
#define FLOWTALLY_UNIT_UNSPECIFIED 0

/**
 * The weights count packets.
 */
#define FLOWTALLY_UNIT_PACKETS 1

/**
 * The weights count bytes. Merging them with packets is E_MISMATCH.
 */
#define FLOWTALLY_UNIT_BYTES 2

/**
 * The longest key that a structure can store and give back.
 */
#define FLOWTALLY_MAX_KEY_LEN 64

/**
 * FLOWTALLY_OK, or one of the negative FLOWTALLY_E_ codes.
 */
typedef int32_t flowtally_status;

/**
 * Success.
 */
#define FLOWTALLY_OK 0

/**
 * An argument or setting is out of range.
 */
#define FLOWTALLY_E_INVALID -1

/**
 * The allocator refused.
 */
#define FLOWTALLY_E_NOMEM -2

/**
 * There is no room for this update.
 */
#define FLOWTALLY_E_FULL -3

/**
 * More was removed than is there.
 */
#define FLOWTALLY_E_NOT_FOUND -4

/**
 * A count or the total would pass its largest value.
 */
#define FLOWTALLY_E_OVERFLOW -5

/**
 * Settings differ in a merge, or labels do not explain a braid.
 */
#define FLOWTALLY_E_MISMATCH -6

/**
 * The bytes are not a whole snapshot of this kind.
 */
#define FLOWTALLY_E_CORRUPT -7

/**
 * The caller's buffer is too small; the needed size is reported.
 */
#define FLOWTALLY_E_TOO_SMALL -8

/**
 * The handle's settings rule this call out, or a snapshot or config is newer than this library.
 */
#define FLOWTALLY_E_UNSUPPORTED -9

/**
 * A decode gave bounds, not exact counts.
 */
#define FLOWTALLY_E_UNRESOLVED -10

/**
 * The handle is lent to an ingest, or writers are still open.
 */
#define FLOWTALLY_E_BUSY -11

/**
 * A bug in the library was caught. The handle is poisoned: it can only be freed.
 */
#define FLOWTALLY_E_INTERNAL -12

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * The library's version. It serves any program whose FLOWTALLY_VERSION is no higher.
 */
uint32_t flowtally_version(void);

/**
 * The instruction set in use: "avx512", "avx2", "neon" or "portable". The environment variable
 * FLOWTALLY_SIMD, read once, can name a lower one. All give identical results.
 */
const char *flowtally_simd_level(void);

/**
 * Draws a seed that strangers cannot guess, for traffic that they control. Structures merge only
 * under equal seeds, so draw one and give it to every probe.
 *
 * E_INTERNAL: the system has no source of randomness.
 */
flowtally_status flowtally_random_seed(uint64_t *seed);

/**
 * Reads a snapshot's FLOWTALLY_SNAPSHOT_ kind and whole length from its first bytes, so that a
 * collector can split a stream and pick the loader. Only loading verifies the rest.
 *
 * E_CORRUPT: these bytes do not start a snapshot, or are too few.
 */
flowtally_status flowtally_snapshot_peek(const void *buffer,
                                         size_t len,
                                         uint32_t *kind,
                                         uint64_t *snapshot_len,
                                         const char **why);

/**
 * A static description of any status, known or not. Never NULL.
 */
const char *flowtally_strerror(flowtally_status status);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* FLOWTALLY_H */
